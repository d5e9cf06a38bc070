// The names of @std/assert that the tests use, on top of node:assert.

import strict from "node:assert/strict";

export function assert(condition, message) {
  strict.ok(condition, message ?? "The condition is false");
}

export function assertEquals(actual, expected, message) {
  strict.deepEqual(actual, expected, ...(message ? [message] : []));
}

export function assertStrictEquals(actual, expected, message) {
  strict.equal(actual, expected, ...(message ? [message] : []));
}

export function assertStringIncludes(actual, expected) {
  assert(actual.includes(expected), `"${actual}" lacks "${expected}"`);
}

function checkError(error, ErrorClass, messageIncludes) {
  if (ErrorClass) {
    assert(
      error instanceof ErrorClass,
      `Expected ${ErrorClass.name}: ${error}`,
    );
  }
  if (messageIncludes) assertStringIncludes(error.message, messageIncludes);
  return error;
}

export function assertThrows(fn, ErrorClass, messageIncludes) {
  try {
    fn();
  } catch (error) {
    return checkError(error, ErrorClass, messageIncludes);
  }
  strict.fail(`Expected an error from ${fn}`);
}

/** As in @std/assert, a function that throws at once fails. */
export function assertRejects(fn, ErrorClass, messageIncludes) {
  return fn().then(
    () => strict.fail(`Expected a rejection from ${fn}`),
    (error) => checkError(error, ErrorClass, messageIncludes),
  );
}
