/** "1 cell", "1,024 cells". */
export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${grouped(count)} ${count === 1 ? noun : nouns}`;
}

/** Thousands separators that do not depend on the locale, so output is the same on every machine. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** "a, b, c and 4 more". */
export function listOf(items: readonly string[], most = 3): string {
  if (items.length > most + 1) return `${items.slice(0, most).join(', ')} and ${grouped(items.length - most)} more`;
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items[items.length - 1]}`;
}

/** Rounds down, so that a result with one fault left never reads 100%. */
export function percent(value: number): string {
  return `${(Math.floor(value * 100 + 1e-7) / 100).toFixed(2)}%`;
}

/** A user's text, cut to a length that fits in a message. */
export function quoted(text: string): string {
  return `'${text.length > 40 ? `${text.slice(0, 40)}…` : text}'`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** For a table, where a number stays a number. */
export function rounded(value: number, digits = 3): number {
  return Number(value.toFixed(digits)) + 0;
}

export function nanoseconds(time: number): string {
  return `${rounded(time).toFixed(3)} ns`;
}
