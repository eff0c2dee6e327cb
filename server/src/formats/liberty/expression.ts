import { LIMITS } from '../../base/limits.js';
import { constant, gate, not, type Logic } from '../../base/logic.js';
import { quoted } from '../../base/text.js';
import { InputError } from '../source.js';

/**
 * Parses a Liberty function. From the tightest binding: `!` and `'`, then `^`, then `&`, `*` or a space, then `|` or `+`.
 * Throws an `InputError` without a place, which the caller knows better.
 */
export function parseFunction(text: string, resolve: (name: string) => Logic): Logic {
  const tokens = text.match(/[!'^&*|+()]|[^\s!'^&*|+()\\]+/g) ?? [];
  let next = 0;
  let depth = 0;
  const fail = (): never => {
    throw new InputError(`cannot read the function ${quoted(text)}`);
  };
  const take = (...options: string[]): boolean => options.includes(tokens[next]) && ++next > 0;
  const chain = (op: 'and' | 'or' | 'xor', operand: () => Logic, continues: () => boolean): Logic => {
    const operands = [operand()];
    while (continues()) operands.push(operand());
    return gate(op, operands);
  };
  const startsOperand = (): boolean => next < tokens.length && !"'^&*|+)".includes(tokens[next]);
  const sum = (): Logic => chain('or', product, () => take('|', '+'));
  const product = (): Logic => chain('and', parity, () => take('&', '*') || startsOperand());
  const parity = (): Logic => chain('xor', factor, () => take('^'));
  const factor = (): Logic => {
    if (++depth > LIMITS.nesting || !startsOperand()) fail();
    const token = tokens[next++];
    let result: Logic;
    if (token === '!') result = not(factor());
    else if (token === '0' || token === '1') result = constant(token === '1' ? 1 : 0);
    else if (token !== '(') result = resolve(token);
    else {
      result = sum();
      if (!take(')')) fail();
    }
    while (take("'")) result = not(result);
    depth--;
    return result;
  };
  const result = sum();
  return next < tokens.length ? fail() : result;
}
