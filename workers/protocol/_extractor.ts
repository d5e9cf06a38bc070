// Chooses the parts of one value that the codec leaves to the port. Some can go no other
// way: shared memory, objects of the platform, and all that moves. Long text and bytes may,
// where that is faster. The codec walks the whole value, so the choice changes neither
// what arrives nor what is refused.

import {
  type Extractor,
  isPlatformKind,
  kindOf,
  platformCopyOf,
  Uncloneable,
} from "../../codec/for_workers.ts";
import { Attachments } from "./_attachments.ts";
import { isEndpointKind } from "./_endpoints.ts";
import type { Thresholds } from "./_thresholds.ts";
import { checkNotPooled, listOf } from "./_transfer.ts";

/** Against the codec's limit, extracted text counts only one byte a unit, so it is capped. */
const MAX_TEXT = 33_554_432;
/** In place of an attachment's index: the codec writes the part itself. */
const INLINE = -1;

export class AttachmentExtractor implements Extractor {
  /** Most values have none. */
  attachments: Attachments | undefined = undefined;
  readonly #thresholds: Thresholds;
  #textLength = 0;

  constructor(thresholds: Thresholds) {
    this.#thresholds = thresholds;
  }

  visit(object: object): void {
    const list = listOf(object);
    if (list) this.#open().addMark(object, list);
  }

  text(text: string): number {
    const total = this.#textLength + text.length;
    if (text.length < this.#thresholds.text || total > MAX_TEXT) return INLINE;
    this.#textLength = total;
    return this.#open().addText(text);
  }

  bytes(bytes: Uint8Array): number {
    if (bytes.length < this.#thresholds.bytes) return INLINE;
    return this.#open().addCopyOf(bytes);
  }

  object(object: object, kind: string): number {
    if (this.#isSharedOrMoved(object)) return this.#open().add(object);
    if (ArrayBuffer.isView(object) || !isPlatformKind(kind)) return INLINE;
    if (isEndpointKind(kind) || kind === "OffscreenCanvas") {
      const advice = "; to move it, list it in WorkerPool.transfer";
      throw new Uncloneable(`an instance of ${kind}`, advice);
    }
    // The copy is what is posted, as the caller may change or close its own before then.
    const snapshot = platformCopyOf(object);
    return snapshot === undefined ? INLINE : this.#open().addSnapshot(snapshot);
  }

  #open(): Attachments {
    this.attachments ??= new Attachments();
    return this.attachments;
  }

  #isMoved(object: object): boolean {
    return this.attachments?.isMoved(object) ?? false;
  }

  #isSharedOrMoved(object: object): boolean {
    if (!ArrayBuffer.isView(object)) return this.#isMoved(object);
    const buffer = object.buffer as ArrayBuffer;
    if (!this.#isMoved(buffer)) {
      return kindOf(Object.getPrototypeOf(buffer)) === "SharedArrayBuffer";
    }
    checkNotPooled(buffer, object);
    return true;
  }
}
