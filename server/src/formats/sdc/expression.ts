import { LIMITS } from '../../base/limits.js';

/** Tcl keeps whole numbers apart, and divides them as such. */
interface Operand {
  value: number;
  isWhole: boolean;
}

const LEVELS = [['+', '-'], ['*', '/', '%'], ['**']];
const FUNCTIONS = new Map<string, (...values: number[]) => number>(
  Object.entries({
    abs: Math.abs,
    ceil: Math.ceil,
    double: Number,
    floor: Math.floor,
    int: Math.trunc,
    max: Math.max,
    min: Math.min,
    pow: Math.pow,
    round: Math.round,
    sqrt: Math.sqrt,
  }),
);

/** The arithmetic of Tcl's `expr`. Undefined for anything else. */
export function evaluateExpression(text: string): string | undefined {
  const tokens = text.match(/(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|\w+|\*\*|\S/gi) ?? [];
  const WRONG = { value: NaN, isWhole: false };
  let next = 0;
  const take = (token: string): boolean => tokens[next] === token && ++next > 0;
  const binary = (level: number, depth: number): Operand => {
    if (level === LEVELS.length) return unary(depth + 1);
    let left = binary(level + 1, depth);
    while (LEVELS[level].includes(tokens[next])) left = combine(left, tokens[next++], binary(level + 1, depth));
    return left;
  };
  const unary = (depth: number): Operand => {
    const token = tokens[next++] ?? '';
    if (depth > LIMITS.nesting) return WRONG;
    if (token === '-' || token === '+') return combine({ value: 0, isWhole: true }, token, unary(depth + 1));
    const call = FUNCTIONS.get(token);
    if (token !== '(' && !(call && take('('))) return { value: Number(token || NaN), isWhole: /^\d+$/.test(token) };
    const operands = [binary(0, depth)];
    while (call && operands.length < 100 && take(',')) operands.push(binary(0, depth));
    if (!take(')')) return WRONG;
    const isWhole = /^(int|round)$/.test(token) || (/^(\(|abs|max|min)$/.test(token) && operands.every((each) => each.isWhole));
    return { value: (call ?? Number)(...operands.map(({ value }) => value)), isWhole };
  };
  const { value, isWhole } = binary(0, 0);
  if (next !== tokens.length || !Number.isFinite(value)) return undefined;
  return !isWhole && Number.isInteger(value) ? value.toFixed(1) : String(value);
}

function combine(left: Operand, operator: string, right: Operand): Operand {
  const isWhole = left.isWhole && right.isWhole;
  const [a, b] = [left.value, right.value];
  const value = { '+': a + b, '-': a - b, '*': a * b, '/': a / b, '%': a - b * Math.floor(a / b), '**': a ** b }[operator] ?? NaN;
  return { value: isWhole ? Math.floor(value) : value, isWhole };
}
