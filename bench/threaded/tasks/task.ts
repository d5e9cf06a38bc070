// The task of every pool. piscina and tinypool load this module themselves.

export interface Task {
  id: number;
  text: string;
  factor: number;
}

export interface Outcome {
  id: number;
  weight: number;
}

export default function weigh({ id, text, factor }: Task): Outcome {
  return { id, weight: text.length * factor };
}
