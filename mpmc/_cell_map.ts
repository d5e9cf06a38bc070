import { nextPowerOfTwo } from "../atomic/_memory.ts";
import { Cells, spareCells } from "../store/_cells.ts";
import type { Plan } from "../store/_store.ts";
import { Marks } from "./_marks.ts";

/** Says which cell a position has. */
export interface CellMap {
  readonly cells: Cells;
  readonly marks: Marks;
  /** The most that the tail may be ahead of the head. Above the capacity. */
  readonly span: number;
  cellOf(position: number): number;
  /** How many positions, from this one on, have adjacent cells. */
  runFrom(position: number): number;
  /** Gives cells to the run that starts at `tail`. `head` may be stale. */
  prepare(head: number, tail: number): void;
}

/** A fixed ring. */
export class FlatMap implements CellMap {
  readonly cells: Cells;
  readonly marks: Marks;
  readonly span: number;

  constructor(plan: Plan) {
    const { memory, format, capacity } = plan;
    this.span = nextPowerOfTwo(capacity + spareCells(format));
    this.cells = new Cells(plan, this.span);
    this.marks = new Marks(memory, this.span, false);
  }

  cellOf(position: number): number {
    return position & (this.span - 1);
  }

  runFrom(position: number): number {
    return this.span - this.cellOf(position);
  }

  prepare(): void {}
}
