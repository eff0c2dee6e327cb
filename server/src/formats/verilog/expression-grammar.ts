import { EmbeddedActionsParser, type IToken, type TokenType } from 'chevrotain';
import { LIMITS } from '../../base/limits.js';
import { quoted } from '../../base/text.js';
import { Names } from '../names.js';
import { literalAt } from './literal.js';
import { integerExpression, nameExpression, type Expression, type Extent, type Range, type Select } from './syntax.js';
import { ALL_TOKENS, endOf, T } from './tokens.js';

/** Stops the statement that is being parsed, for a cause that the grammar alone does not see. */
export class GrammarError extends Error {
  constructor(
    message: string,
    readonly at: Extent,
  ) {
    super(message);
  }
}

const PRECEDENCE = new Map(
  ['||', '&&', '|', '^ ~^ ^~', '&', '== != === !==', '< <= > >=', '<< >> <<< >>>', '+ -', '* / %', '**'].flatMap((level, rank) =>
    level.split(' ').map((operator) => [operator, rank] as const),
  ),
);

const expected = (types: (TokenType | undefined)[]): string => {
  const labels = [...new Set(types.map((type) => type?.LABEL))];
  return labels.length > 3 ? 'a name or a value' : labels.join(' or ');
};

/** The expression half of the grammar. Chevrotain first runs each rule without input, skipping every `ACTION`. */
export class ExpressionGrammar extends EmbeddedActionsParser {
  protected text = '';
  protected names = new Names('');
  protected depth = 0;

  constructor() {
    super(ALL_TOKENS, {
      maxLookahead: 1,
      // Where two alternatives start alike, a gate or their order decides.
      skipValidations: true,
      errorMessageProvider: {
        buildMismatchTokenMessage: (details) => expected([details.expected]),
        buildNotAllInputParsedMessage: () => "';'",
        buildNoViableAltMessage: (details) => expected(details.expectedPathsPerAlt.flat().map((path) => path[0])),
        buildEarlyExitMessage: (details) => expected(details.expectedIterationPaths.map((path) => path[0])),
      },
    });
  }

  protected expression: () => Expression = this.RULE('expression', () => {
    this.descend();
    const operands = [this.SUBRULE(this.operand)];
    const operators: string[] = [];
    this.MANY(() => {
      operators.push(this.CONSUME(T.Binary).image);
      operands.push(this.SUBRULE1(this.operand));
    });
    const condition = this.ACTION(() => applyPrecedence(operands, operators));
    const conditional = this.OPTION((): Expression => {
      this.CONSUME(T.Question);
      const then = this.SUBRULE(this.expression);
      this.CONSUME(T.Colon);
      const otherwise = this.SUBRULE1(this.expression);
      return this.ACTION(() => ({ kind: 'conditional', start: condition.start, end: otherwise.end, condition, then, otherwise }));
    });
    this.depth--;
    return conditional ?? condition;
  });

  protected operand: () => Expression = this.RULE('operand', () =>
    this.OR<Expression>([
      { ALT: () => this.SUBRULE(this.reference) },
      { ALT: () => this.SUBRULE(this.constant) },
      { ALT: () => this.SUBRULE(this.concatenation) },
      { ALT: () => this.SUBRULE(this.call) },
      {
        ALT: () => {
          const { image, startOffset } = this.CONSUME(T.Unary);
          this.descend();
          const operand = this.SUBRULE(this.operand);
          this.depth--;
          return { kind: 'unary', start: startOffset, end: operand.end, operator: image, operand };
        },
      },
      {
        ALT: () => {
          const start = this.CONSUME(T.Open).startOffset;
          const inner = this.SUBRULE(this.expression);
          const end = endOf(this.CONSUME(T.Close));
          return inner.kind === 'name' ? inner : { ...inner, start, end };
        },
      },
    ]),
  );

  protected reference: () => Expression = this.RULE('reference', (): Expression => {
    const token = this.CONSUME(T.Name);
    const start = token.startOffset;
    const selects: Select[] = [];
    let suffixes = 0;
    this.MANY(() => {
      suffixes++;
      this.OR([
        { ALT: () => selects.push(this.SUBRULE(this.select)) },
        { ALT: () => [this.CONSUME(T.Dot), this.CONSUME1(T.Name)] },
        { ALT: () => this.SUBRULE(this.callArguments) },
      ]);
    });
    return this.ACTION((): Expression => {
      const end = endOf(this.LA(0));
      const isPlain = suffixes === selects.length && suffixes < 2;
      return isPlain ? nameExpression(this.intern(token), start, end, selects[0]) : { kind: 'opaque', start, end };
    });
  });

  private select: () => Select = this.RULE('select', () => {
    this.CONSUME(T.OpenBracket);
    const left = this.SUBRULE(this.expression);
    let operator = ':';
    const right = this.OPTION(() => {
      operator = this.OR([{ ALT: () => this.CONSUME(T.Colon) }, { ALT: () => this.CONSUME(T.PartSelect) }]).image;
      return this.SUBRULE1(this.expression);
    });
    this.CONSUME(T.CloseBracket);
    return { left, right, operator: operator as Select['operator'] };
  });

  protected constant: () => Expression = this.RULE('constant', (): Expression => {
    const token = this.OR([
      { ALT: () => this.CONSUME(T.Integer) },
      { ALT: () => this.CONSUME(T.Based) },
      { ALT: () => this.CONSUME(T.Opaque) },
    ]);
    return this.ACTION((): Expression => {
      const extent = { start: token.startOffset, end: endOf(token) };
      if (token.tokenType === T.Opaque) return { kind: 'opaque', ...extent };
      const isInteger = token.tokenType === T.Integer;
      const value = Number(token.image.replaceAll('_', ''));
      if (isInteger && value < 2 ** 31) return integerExpression(value, extent.start, extent.end);
      const literal = isInteger ? literalAt(`'d${token.image}`, 0) : literalAt(this.text, extent.start);
      if (!literal) throw new GrammarError(`${quoted(token.image)} is not a valid number`, extent);
      return { ...literal, ...extent };
    });
  });

  protected concatenation: () => Expression = this.RULE('concatenation', (): Expression => {
    const start = this.CONSUME(T.OpenBrace).startOffset;
    this.descend();
    const parts = [this.SUBRULE(this.expression)];
    const repeated = this.OPTION(() => this.SUBRULE(this.concatenation));
    this.MANY({ GATE: () => !repeated, DEF: () => [this.CONSUME(T.Comma), parts.push(this.SUBRULE1(this.expression))] });
    this.depth--;
    const end = endOf(this.CONSUME(T.CloseBrace));
    return { kind: 'concatenation', start, end, parts: repeated ? [repeated] : parts, repeat: repeated && parts[0] };
  });

  private call: () => Expression = this.RULE('call', (): Expression => {
    const { image, startOffset } = this.CONSUME(T.SystemName);
    const operands = this.OPTION(() => this.SUBRULE(this.callArguments)) ?? [];
    return this.ACTION((): Expression => ({ kind: 'call', start: startOffset, end: endOf(this.LA(0)), callee: image, operands }));
  });

  private callArguments: () => Expression[] = this.RULE('callArguments', () => {
    const operands: Expression[] = [];
    this.CONSUME(T.Open);
    this.MANY_SEP({ SEP: T.Comma, DEF: () => operands.push(this.SUBRULE(this.expression)) });
    this.CONSUME(T.Close);
    return operands;
  });

  protected range: () => Range = this.RULE('range', () => {
    this.CONSUME(T.OpenBracket);
    const msb = this.SUBRULE(this.expression);
    this.CONSUME(T.Colon);
    const lsb = this.SUBRULE1(this.expression);
    this.CONSUME(T.CloseBracket);
    return { msb, lsb };
  });

  protected intern(token: IToken): number {
    return this.names.intern(token.startOffset + (token.image.startsWith('\\') ? 1 : 0), endOf(token));
  }

  /** Counts one level of nesting, so that a hostile file cannot overflow the stack. */
  protected descend(): void {
    this.ACTION(() => {
      if (++this.depth > LIMITS.nesting) throw tooDeep({ start: this.LA(0).startOffset, end: endOf(this.LA(0)) });
    });
  }
}

function tooDeep(at: Extent): GrammarError {
  return new GrammarError(`This is nested over ${LIMITS.nesting} deep`, at);
}

function applyPrecedence(operands: Expression[], operators: string[]): Expression {
  let next = 0;
  const rankAt = (): number => PRECEDENCE.get(operators[next]) ?? -1;
  const climb = (lowest: number): Expression => {
    let left = operands[next];
    let run: Extract<Expression, { kind: 'binary' }> | undefined;
    for (let depth = 0, rank = rankAt(); rank >= lowest; rank = rankAt()) {
      const operator = operators[next++];
      const right = climb(rank + 1);
      if (run?.operator !== operator) {
        if (++depth > LIMITS.nesting) throw tooDeep(right);
        left = run = { kind: 'binary', start: left.start, end: right.end, operator, operands: [left] };
      }
      run.operands.push(right);
      run.end = right.end;
    }
    return left;
  };
  return climb(0);
}
