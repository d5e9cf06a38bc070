// The messages. Their values follow from their index, so a consumer can check
// every field.

import type { Payload } from "./side.ts";
import { texts, words } from "./text.ts";

const STATES = ["open", "paid", "refunded", "disputed", "expired"];
const stateOf = (i: number) => STATES[i % STATES.length]!;
const priceOf = (i: number) => i % 9973 / 100;

export function strings(length: number): Payload<string> {
  const textOf = texts(() => length);
  return { make: textOf, is: (item, i) => item === textOf(i) };
}

interface Payment {
  id: number;
  user: string;
  state: string;
  memo: string;
  amount: number;
  isUrgent: boolean;
}

/** Six mixed fields, three of them strings. */
export function payments(): Payload<Payment> {
  const [userOf, memoOf] = [words(5, 12), words(10, 32)];
  return {
    make: (i) => ({
      id: i,
      user: userOf(i),
      state: stateOf(i),
      memo: memoOf(5 * i),
      amount: priceOf(i),
      isUrgent: i % 3 === 0,
    }),
    is: (item, i) =>
      item.id === i && item.user === userOf(i) && item.state === stateOf(i) &&
      item.memo === memoOf(5 * i) && item.amount === priceOf(i) &&
      item.isUrgent === (i % 3 === 0),
  };
}

interface Order {
  id: number;
  customer: { name: string; isMember: boolean };
  lines: { sku: string; quantity: number; price: number }[];
  tags: string[];
}

/** Three to five objects, and two arrays. */
export function orders(): Payload<Order> {
  const [nameOf, skuOf] = [words(8, 20), words(6, 10)];
  return {
    make(i) {
      const lines = [];
      for (let n = i; n <= i + i % 3; n++) {
        lines.push({ sku: skuOf(n), quantity: n % 7, price: priceOf(n) });
      }
      const customer = { name: nameOf(i), isMember: i % 2 === 0 };
      return { id: i, customer, lines, tags: [stateOf(i), stateOf(i + 2)] };
    },
    is: ({ id, customer, lines, tags }, i) =>
      id === i && customer.name === nameOf(i) &&
      customer.isMember === (i % 2 === 0) && lines.length === 1 + i % 3 &&
      lines.every(({ sku, quantity, price }, n) =>
        sku === skuOf(i + n) && quantity === (i + n) % 7 &&
        price === priceOf(i + n)
      ) && tags[0] === stateOf(i) && tags[1] === stateOf(i + 2),
  };
}

type Activity =
  | { type: "click"; id: number; x: number; y: number; element: string }
  | { type: "search"; id: number; query: string; page: number | null }
  | { type: "pay"; id: number; state: string; total: number; isGift: boolean };

/** Three shapes in turn. */
export function activities(): Payload<Activity> {
  const [elementOf, queryOf] = [words(6, 14), words(8, 40)];
  const pageOf = (i: number) => i % 5 || null;
  return {
    make(id) {
      if (id % 3 === 0) {
        const element = elementOf(id);
        return { type: "click", id, x: id % 1920, y: id % 1080, element };
      }
      if (id % 3 === 1) {
        return { type: "search", id, query: queryOf(id), page: pageOf(id) };
      }
      const isGift = id % 2 === 0;
      return {
        type: "pay",
        id,
        state: stateOf(id),
        total: priceOf(id),
        isGift,
      };
    },
    is(item, i) {
      if (item.id !== i) return false;
      switch (item.type) {
        case "click":
          return item.x === i % 1920 && item.y === i % 1080 &&
            item.element === elementOf(i);
        case "search":
          return item.query === queryOf(i) && item.page === pageOf(i);
        case "pay":
          return item.state === stateOf(i) && item.total === priceOf(i) &&
            item.isGift === (i % 2 === 0);
      }
    },
  };
}

/** An id and 4 KB. Both ends are checked, and a byte that moves between them. */
export function blobs(): Payload<{ id: number; bytes: Uint8Array }> {
  const LENGTH = 4096;
  const all = Array.from(
    { length: 61 },
    (_, seed) => Uint8Array.from({ length: LENGTH }, (_, at) => seed + 7 * at),
  );
  return {
    make: (id) => ({ id, bytes: all[id % all.length]! }),
    is({ id, bytes }, i) {
      const sent = all[i % all.length]!;
      return id === i && bytes.length === LENGTH && bytes[0] === sent[0] &&
        bytes[i % LENGTH] === sent[i % LENGTH] &&
        bytes[LENGTH - 1] === sent[LENGTH - 1];
    },
  };
}
