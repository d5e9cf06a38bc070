import { assertEquals } from "@std/assert";
import { test } from "../../support/deadline.js";
import { refuseGeneratedCode } from "../../support/generated_code.js";
import "../codecs_test.js";
import "../typed_test.js";

// Before any of those tests runs.
const attempts = refuseGeneratedCode();

test("code was tried once", () => assertEquals(attempts.length, 1));
