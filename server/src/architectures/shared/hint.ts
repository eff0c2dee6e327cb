/** Something that the editor suggests unasked. Each action runs the method's job with its `options`. */
export interface Hint {
  cell: number;
  message: string;
  actions: { title: string; options: Record<string, unknown> }[];
}
