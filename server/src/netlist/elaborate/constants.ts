import { LIMITS } from '../../base/limits.js';
import type { Expression } from '../../formats/verilog/syntax.js';

/** The value of a parameter or a constant expression. It is negative only if the expression is signed. */
export interface Constant {
  value: bigint;
  width: number;
}

/** Parameters by name id. One whose value is a string or a real number is present, but undefined. */
export type Parameters = Map<number, Constant | undefined>;

/** Undefined if the expression is not a constant of 0s and 1s. */
export function evaluate(expression: Expression, parameters: Parameters): Constant | undefined {
  const all = (operands: Expression[]): Constant[] | undefined => {
    const values: Constant[] = [];
    for (const operand of operands) {
      const value = evaluate(operand, parameters);
      if (!value) return undefined;
      values.push(value);
    }
    return values;
  };
  switch (expression.kind) {
    case 'integer':
      return { value: BigInt(expression.value), width: 32 };
    case 'literal': {
      const width = expression.width ?? Math.max(32, expression.digits.length);
      if (/[xz]/.test(expression.digits) || width > LIMITS.width) return undefined;
      const bits = BigInt(`0b${expression.digits}`);
      return { value: expression.signed ? BigInt.asIntN(width, bits) : BigInt.asUintN(width, bits), width };
    }
    case 'name': {
      const { select } = expression;
      const whole = parameters.get(expression.name);
      if (!whole || !select) return whole;
      const [left, right] = all([select.left, select.right ?? select.left])?.map(({ value }) => Number(value)) ?? [NaN, NaN];
      const [high, low] = selectedRange(select.operator, left, right);
      if (!(low >= 0 && low <= high && high < whole.width)) return undefined;
      return { value: BigInt.asUintN(high - low + 1, whole.value >> BigInt(low)), width: high - low + 1 };
    }
    case 'concatenation': {
      const repeat = expression.repeat ? Number(evaluate(expression.repeat, parameters)?.value) : 1;
      const parts = all(expression.parts);
      const width = parts?.reduce((sum, part) => sum + part.width, 0) ?? NaN;
      if (!parts || !(repeat >= 0 && repeat <= LIMITS.width && width * repeat <= LIMITS.width)) return undefined;
      const digits = parts.map((part) =>
        part.width ? BigInt.asUintN(part.width, part.value).toString(2).padStart(part.width, '0') : '',
      );
      return { value: BigInt(`0b0${digits.join('').repeat(repeat)}`), width: width * repeat };
    }
    case 'unary': {
      const operand = evaluate(expression.operand, parameters);
      return operand && unary(expression.operator, operand);
    }
    case 'binary':
      return all(expression.operands)?.reduce<Constant | undefined>(
        (left, right, index) => (index ? left && binary(expression.operator, left, right) : right),
        undefined,
      );
    case 'conditional': {
      const condition = evaluate(expression.condition, parameters);
      return condition && evaluate(condition.value ? expression.then : expression.otherwise, parameters);
    }
    case 'call': {
      const operand = all(expression.operands)?.at(0);
      if (!operand || expression.callee !== '$clog2') return undefined;
      return { value: BigInt(operand.value > 1n ? (operand.value - 1n).toString(2).length : 0), width: 32 };
    }
    case 'opaque':
      return undefined;
  }
}

/** The two ends of `[left:right]`, `[left+:right]` or `[left-:right]`; of the last two, the higher first. */
export function selectedRange(operator: string, left: number, right: number): [number, number] {
  return operator === ':' ? [left, right] : operator === '+:' ? [left + right - 1, left] : [left, left - right + 1];
}

const truth = (holds: boolean): Constant => ({ value: holds ? 1n : 0n, width: 1 });

function unary(operator: string, { value, width }: Constant): Constant {
  if (operator === '+' || operator === '-') return { value: operator === '-' ? -value : value, width };
  if (operator === '~') return { value: BigInt.asUintN(width, ~value), width };
  const ones = BigInt.asUintN(width, value).toString(2).replaceAll('0', '').length;
  const holds = operator.includes('&') ? ones === width : operator.includes('^') ? ones % 2 === 1 : ones > 0;
  return truth(holds !== /[~!]/.test(operator));
}

function binary(
  operator: string,
  { value: a, width: widthA }: Constant,
  { value: b, width: widthB }: Constant,
): Constant | undefined {
  const width = Math.max(widthA, widthB);
  // Carries are kept as if in an integer, since most constant expressions end up as an index or a width.
  const number = (value: bigint): Constant => ({ value: BigInt.asIntN(Math.max(width, 32) + 1, value), width });
  const isSmall = b >= 0n && b <= 4096n;
  // prettier-ignore
  switch (operator) {
    case '+': return number(a + b);
    case '-': return number(a - b);
    case '*': return number(a * b);
    case '/': return b ? number(a / b) : undefined;
    case '%': return b ? number(a % b) : undefined;
    case '**': return isSmall && widthA <= 64 ? number(a ** b) : undefined;
    case '<<': case '<<<': return isSmall ? number(a << b) : undefined;
    case '>>': case '>>>': return isSmall ? number(a >> b) : undefined;
    case '&': return number(a & b);
    case '|': return number(a | b);
    case '^': return number(a ^ b);
    case '~^': case '^~': return number(BigInt.asUintN(width, ~(a ^ b)));
    case '&&': return truth(!!a && !!b);
    case '||': return truth(!!a || !!b);
    case '==': case '===': return truth(a === b);
    case '!=': case '!==': return truth(a !== b);
    case '<': return truth(a < b);
    case '<=': return truth(a <= b);
    case '>': return truth(a > b);
    default: return truth(a >= b);
  }
}
