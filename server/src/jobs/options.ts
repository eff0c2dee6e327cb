import { InputError } from '../formats/source.js';

/** One option of a job. The command line makes a flag of it, and the editor a question. */
export interface Option<Value = unknown> {
  kind: 'choice' | 'integer' | 'number' | 'flag' | 'text' | 'file' | 'list';
  help: string;
  choices?: readonly string[];
  minimum?: number;
  maximum?: number;
  default?: Value;
}

export type Options = Record<string, Option>;
export type ValuesOf<Given extends Options> = { [Key in keyof Given]: Given[Key] extends Option<infer Value> ? Value : never };

export const option = {
  choice: <Choice extends string, Default extends Choice | undefined>(
    choices: readonly Choice[],
    initial: Default,
    help: string,
  ): Option<Choice | Default> => ({
    kind: 'choice',
    choices,
    default: initial,
    help,
  }),
  integer: <Default extends number | undefined>(
    minimum: number,
    maximum: number,
    initial: Default,
    help: string,
  ): Option<number | Default> => ({
    kind: 'integer',
    minimum,
    maximum,
    default: initial,
    help,
  }),
  number: <Default extends number | undefined>(
    minimum: number,
    maximum: number,
    initial: Default,
    help: string,
  ): Option<number | Default> => ({
    kind: 'number',
    minimum,
    maximum,
    default: initial,
    help,
  }),
  flag: (help: string): Option<boolean> => ({ kind: 'flag', default: false, help }),
  text: (help: string): Option<string | undefined> => ({ kind: 'text', help }),
  file: (help: string): Option<string | undefined> => ({ kind: 'file', help }),
  list: (help: string): Option<string[]> => ({ kind: 'list', default: [], help }),
};

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Checks values that came as text or as JSON, and fills in the defaults. */
export function resolveOptions<Given extends Options>(options: Given, given: Record<string, unknown>): ValuesOf<Given> {
  const stray = Object.keys(given).find((key) => !Object.hasOwn(options, key));
  if (stray) throw new InputError(`There is no option ${flagOf(stray)}`);
  const entries = Object.entries(options).map(([key, each]) => [
    key,
    given[key] === undefined ? each.default : resolve(key, each, given[key]),
  ]);
  return Object.fromEntries(entries) as ValuesOf<Given>;
}

function resolve(key: string, { kind, choices, minimum = -Infinity, maximum = Infinity }: Option, value: unknown): unknown {
  const refuse = (expected: string): never => {
    throw new InputError(`${flagOf(key)} must be ${expected}, not ${JSON.stringify(value)}`);
  };
  if (kind === 'flag') return typeof value === 'boolean' ? value : refuse('true or false');
  if (kind === 'list')
    return Array.isArray(value) && value.every((item) => typeof item === 'string') ? value : refuse('a list of names');
  if (kind === 'choice') return choices?.includes(value as string) ? value : refuse(`one of ${choices?.join(', ') ?? ''}`);
  if (kind === 'text' || kind === 'file') return typeof value === 'string' ? value : refuse('text');
  const number = typeof value === 'string' && value.trim() ? Number(value) : value;
  const fits =
    typeof number === 'number' && number >= minimum && number <= maximum && (kind === 'number' || Number.isInteger(number));
  return fits ? number : refuse(`a ${kind === 'integer' ? 'whole ' : ''}number from ${minimum} to ${maximum}`);
}
