import type { Linked, List } from "../internal/_list.ts";
import type { Place } from "../wait/_line.ts";
import { TimedLine } from "../wait/_timed_line.ts";

/** The calls that wait for one key of a `KeyedRateGate`. It may stand in a list of keys. */
export class KeyLine extends TimedLine implements Linked<KeyLine> {
  list: List<KeyLine> | undefined = undefined;
  previous: KeyLine | undefined = undefined;
  next: KeyLine | undefined = undefined;
  readonly #onChange: (line: KeyLine, change: number) => void;

  /** `onChange` hears of each call that joins, with 1, or leaves, with −1. */
  constructor(onChange: (line: KeyLine, change: number) => void) {
    super(() => this.first!.operation.dueIn!());
    this.#onChange = onChange;
  }

  override add(place: Place): void {
    super.add(place);
    this.#onChange(this, 1);
  }

  override remove(place: Place): void {
    super.remove(place);
    this.#onChange(this, -1);
  }

  /** The call that is first afterwards may be due sooner than the one before it was. */
  override serve(): boolean {
    const hasServed = super.serve();
    if (!this.isServing) this.resetAlarm();
    return hasServed;
  }
}
