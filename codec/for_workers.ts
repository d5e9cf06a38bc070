// All that `workers/` uses of this folder.

export { type PacketFormat, SizedFormat } from "./_format.ts";
export { Packet } from "./_packet.ts";
export { string } from "./string.ts";
export { define, ERROR_CLASSES, newError } from "./structured/_errors.ts";
export { isPlatformKind, kindOf, platformCopyOf } from "./structured/_kind.ts";
export type { Extractor } from "./structured/_extractor.ts";
export { Uncloneable } from "./structured/_uncloneable.ts";
export { hasNamedKeys, mayInheritElements } from "./structured/_parts.ts";
export { Structured } from "./structured/_format.ts";
