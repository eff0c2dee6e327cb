import type { IToken, TokenType } from 'chevrotain';
import { ExpressionGrammar } from './expression-grammar.js';
import { STRENGTHS } from './lexical.js';
import type { Always, Connection, Declarator, Direction, Expression, Module, NetType, Statement } from './syntax.js';
import { nameExpression } from './syntax.js';
import { endOf, T } from './tokens.js';
import type { Unit } from './unit.js';

/** The first token that did not fit, and what would have. */
export interface Mismatch {
  token: IToken;
  expected: string;
}

/** The structural subset of Verilog. It reads one module item at a time, into the unit and the module that it is given. */
export class Grammar extends ExpressionGrammar {
  private unit!: Unit;
  private module!: Module;

  constructor() {
    super();
    this.performSelfAnalysis();
  }

  read(tokens: IToken[], unit: Unit, module: Module): Mismatch | undefined {
    Object.assign(this, { unit, module, text: unit.source.text, names: unit.names, depth: 0, input: tokens });
    try {
      this.item();
      const error = this.errors.at(0);
      return error && { token: error.token, expected: error.message };
    } finally {
      // The grammar is shared, and must not keep the last file alive.
      Object.assign(this, { unit: undefined, module: undefined, text: '', names: undefined, input: [] });
    }
  }

  private item: () => void = this.RULE('item', () => {
    this.OR<unknown>([
      { ALT: () => this.SUBRULE(this.always) },
      // Start values are not part of the structure.
      { ALT: () => [this.CONSUME(T.Initial), this.SUBRULE(this.statement)] },
      { ALT: () => [this.OPTION(() => this.SUBRULE(this.simpleItem)), this.CONSUME(T.Semicolon)] },
    ]);
  });

  private simpleItem: () => void = this.RULE('simpleItem', () => {
    this.OR<unknown>([
      { ALT: () => this.SUBRULE(this.instantiation) },
      { ALT: () => this.SUBRULE(this.declaration) },
      { ALT: () => this.SUBRULE(this.assign) },
      { ALT: () => this.SUBRULE(this.parameters) },
      { ALT: () => this.SUBRULE(this.defparam) },
      { ALT: () => this.SUBRULE(this.header) },
    ]);
  });

  private header: () => void = this.RULE('header', () => {
    this.CONSUME(T.Module);
    const name = this.CONSUME(T.Name);
    this.ACTION(() => Object.assign(this.module, { name: this.intern(name), nameAt: name.startOffset }));
    this.OPTION(() => {
      this.CONSUME(T.Hash);
      this.CONSUME(T.Open);
      this.OPTION1(() => this.SUBRULE(this.parameters));
      this.CONSUME(T.Close);
    });
    this.OPTION2(() => {
      this.CONSUME1(T.Open);
      this.OPTION3(() => this.OR([{ ALT: () => this.SUBRULE(this.ansiPorts) }, { ALT: () => this.SUBRULE(this.ports) }]));
      const close = this.CONSUME1(T.Close);
      this.ACTION(() => (this.module.portsEnd = close.startOffset));
    });
  });

  private ports: () => void = this.RULE('ports', () => {
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => {
        const port = this.SUBRULE(this.connection);
        this.ACTION(() => {
          const { pin, start, value } = port;
          const name = pin < 0 && value?.kind === 'name' && !value.select ? value.name : pin;
          this.module.ports.push({ name, at: pin < 0 ? start : start + 1, value });
        });
      },
    });
  });

  private ansiPorts: () => void = this.RULE('ansiPorts', () => {
    let declarator = this.SUBRULE(this.declarator);
    const port = (token: IToken): void =>
      this.ACTION(() => {
        const value = this.declare(declarator, token);
        this.module.isAnsi = true;
        this.module.ports.push({ name: this.intern(token), at: token.startOffset, value });
      });
    port(this.CONSUME(T.Name));
    this.MANY(() => {
      this.OR([
        { ALT: () => [this.CONSUME(T.Equals), this.SUBRULE(this.expression)] },
        {
          ALT: () => {
            this.CONSUME(T.Comma);
            const next = this.OPTION(() => this.SUBRULE1(this.declarator));
            if (next) declarator = { ...next, direction: next.direction ?? declarator.direction };
            return [port(this.CONSUME1(T.Name))];
          },
        },
      ]);
    });
  });

  private declarator: () => Declarator = this.RULE('declarator', () => {
    let direction: string | undefined;
    const netType = this.OR([
      {
        ALT: () => {
          direction = this.CONSUME(T.Direction).image;
          return this.OPTION(() => this.CONSUME(T.NetType));
        },
      },
      { ALT: () => this.CONSUME1(T.NetType) },
    ])?.image;
    this.OPTION1(() => this.SUBRULE(this.strength));
    let isSigned = false;
    this.MANY(() => (isSigned = this.CONSUME(T.Modifier).image === 'signed'));
    const range = this.OPTION2(() => this.SUBRULE(this.range));
    this.OPTION3(() => this.SUBRULE(this.delay));
    return { direction: direction as Direction | undefined, netType: netType as NetType | undefined, isSigned, range };
  });

  private declaration: () => void = this.RULE('declaration', () => {
    const declarator = this.SUBRULE(this.declarator);
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => {
        const name = this.CONSUME(T.Name);
        const target = this.ACTION(() => this.declare(declarator, name));
        this.MANY(() => {
          this.SUBRULE(this.range);
          this.ACTION(() => (this.module.behaviour ??= { start: target.start, end: target.end, what: 'an array' }));
        });
        const value = this.OPTION(() => [this.CONSUME(T.Equals), this.SUBRULE(this.expression)] as const)?.[1];
        this.ACTION(() => {
          const isStartValue = declarator.netType === 'reg' || declarator.netType === 'logic';
          if (value && !isStartValue) this.module.assignments.push({ target, value });
        });
      },
    });
  });

  private parameters: () => void = this.RULE('parameters', () => {
    let isLocal = false;
    let range: Declarator['range'];
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => {
        this.OPTION(() => {
          isLocal = this.CONSUME(T.Parameter).image === 'localparam';
          this.OPTION1({ GATE: () => this.ahead(2) !== T.Equals, DEF: () => this.CONSUME(T.Name) });
          this.MANY(() => this.OR([{ ALT: () => this.CONSUME(T.Modifier) }, { ALT: () => this.CONSUME(T.NetType) }]));
          range = this.OPTION2(() => this.SUBRULE(this.range));
        });
        const name = this.CONSUME1(T.Name);
        this.CONSUME(T.Equals);
        const value = this.SUBRULE(this.expression);
        this.ACTION(() => this.module.parameters.push({ name: this.intern(name), at: name.startOffset, range, value, isLocal }));
      },
    });
  });

  private defparam: () => void = this.RULE('defparam', () => {
    this.CONSUME(T.Defparam);
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => {
        const instance = this.CONSUME(T.Name);
        this.CONSUME(T.Dot);
        const parameter = this.CONSUME1(T.Name);
        this.CONSUME(T.Equals);
        const value = this.SUBRULE(this.expression);
        this.ACTION(() =>
          this.module.overrides.push({ instance: this.intern(instance), parameter: this.intern(parameter), value }),
        );
      },
    });
  });

  private assign: () => void = this.RULE('assign', () => {
    this.CONSUME(T.Assign);
    this.OPTION(() => this.SUBRULE(this.strength));
    this.OPTION1(() => this.SUBRULE(this.delay));
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => {
        const target = this.SUBRULE(this.target);
        this.CONSUME(T.Equals);
        const value = this.SUBRULE(this.expression);
        this.ACTION(() => this.module.assignments.push({ target, value }));
      },
    });
  });

  private target: () => Expression = this.RULE('target', () =>
    this.OR([{ ALT: () => this.SUBRULE(this.reference) }, { ALT: () => this.SUBRULE(this.concatenation) }]),
  );

  private instantiation: () => void = this.RULE('instantiation', () => {
    const type = this.CONSUME(T.Name);
    this.OPTION({ GATE: () => STRENGTHS.has(this.LA(2).image), DEF: () => this.SUBRULE(this.strength) });
    const parameters = this.OPTION1(() => this.SUBRULE(this.delay));
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => {
        const first = this.ACTION(() => this.LA(1));
        const name = this.OPTION2(() => this.CONSUME1(T.Name));
        const range = this.OPTION3(() => this.SUBRULE(this.range));
        const connections = this.SUBRULE(this.connections);
        this.ACTION(() =>
          this.unit.addInstance({
            type: this.intern(type),
            typeAt: type.startOffset,
            name: name ? this.intern(name) : -1,
            nameAt: first.startOffset,
            end: endOf(this.LA(0)),
            range,
            parameters,
            connections,
          }),
        );
      },
    });
  });

  private connections: () => Connection[] = this.RULE('connections', () => {
    const list: Connection[] = [];
    const entry = (connection: Connection | undefined): void =>
      this.ACTION(() => {
        const at = endOf(this.LA(0));
        list.push(connection ?? { start: at, end: at, pin: -1, value: undefined });
      });
    this.CONSUME(T.Open);
    const first = this.OPTION(() => this.SUBRULE(this.connection));
    if (first ?? this.ahead(1) === T.Comma) entry(first);
    this.MANY(() => {
      this.CONSUME(T.Comma);
      entry(this.OPTION1(() => this.SUBRULE1(this.connection)));
    });
    this.CONSUME(T.Close);
    return list;
  });

  private connection: () => Connection = this.RULE('connection', () =>
    this.OR<Connection>([
      {
        ALT: () => {
          const start = this.CONSUME(T.Dot).startOffset;
          const pin = this.CONSUME(T.Name);
          const given = this.OPTION(() => {
            this.CONSUME(T.Open);
            const value = this.OPTION1(() => this.SUBRULE(this.expression));
            this.CONSUME(T.Close);
            return { value };
          });
          return this.ACTION(() => {
            const name = this.intern(pin);
            // A bare `.pin` connects the net of the same name.
            const value = given ? given.value : nameExpression(name, pin.startOffset, endOf(pin));
            return { start, end: endOf(this.LA(0)), pin: name, value };
          });
        },
      },
      {
        ALT: () => {
          const value = this.SUBRULE1(this.expression);
          // These are the other two values of a min:typ:max delay.
          this.MANY(() => [this.CONSUME(T.Colon), this.SUBRULE2(this.expression)]);
          return { start: value.start, end: value.end, pin: -1, value };
        },
      },
    ]),
  );

  /** A delay, or the parameters of an instance: they look alike. */
  private delay: () => Connection[] | undefined = this.RULE('delay', () => {
    this.CONSUME(T.Hash);
    return this.OR<Connection[] | undefined>([
      { ALT: () => this.SUBRULE(this.connections) },
      {
        ALT: () => {
          const value = this.SUBRULE(this.constant);
          return [{ start: value.start, end: value.end, pin: -1, value }];
        },
      },
      { ALT: () => void this.CONSUME(T.Name) },
    ]);
  });

  private strength: () => void = this.RULE('strength', () => {
    this.CONSUME(T.Open);
    this.AT_LEAST_ONE_SEP({
      SEP: T.Comma,
      DEF: () => this.OR([{ ALT: () => this.CONSUME(T.Name) }, { ALT: () => this.CONSUME(T.NetType) }]),
    });
    this.CONSUME(T.Close);
  });

  private always: () => void = this.RULE('always', () => {
    const keyword = this.CONSUME(T.Always);
    const edges: Always['edges'] = [];
    this.OPTION(() => {
      this.CONSUME(T.At);
      this.OR<unknown>([{ ALT: () => this.CONSUME(T.Star) }, { ALT: () => this.SUBRULE(this.events, { ARGS: [edges] }) }]);
    });
    const body = this.SUBRULE(this.statement);
    this.ACTION(() => this.module.always.push({ start: keyword.startOffset, end: endOf(keyword), edges, body }));
  });

  private events: (edges: Always['edges']) => void = this.RULE('events', (edges: Always['edges']) => {
    this.CONSUME(T.Open);
    this.MANY(() => {
      this.OR<unknown>([
        { ALT: () => this.CONSUME(T.Star) },
        { ALT: () => this.CONSUME(T.Comma) },
        // The separator `or` is read as one more level, which does no harm.
        { ALT: () => this.SUBRULE(this.reference) },
        {
          ALT: () => {
            const rising = this.CONSUME(T.Edge).image === 'posedge';
            const signal = this.SUBRULE(this.expression);
            this.ACTION(() => edges.push({ rising, signal }));
          },
        },
      ]);
    });
    this.CONSUME(T.Close);
  });

  private statement: () => Statement = this.RULE('statement', () => {
    this.descend();
    const statement = this.OR<Statement>([
      {
        ALT: () => {
          const statements: Statement[] = [];
          this.CONSUME(T.Begin);
          this.OPTION(() => [this.CONSUME(T.Colon), this.CONSUME(T.Name)]);
          this.MANY(() => statements.push(this.SUBRULE(this.statement)));
          this.CONSUME(T.End);
          return { kind: 'block', statements };
        },
      },
      {
        ALT: () => {
          this.CONSUME(T.If);
          this.CONSUME(T.Open);
          const condition = this.SUBRULE(this.expression);
          this.CONSUME(T.Close);
          const then = this.SUBRULE1(this.statement);
          const otherwise = this.OPTION1(() => [this.CONSUME(T.Else), this.SUBRULE2(this.statement)] as const)?.[1];
          return { kind: 'if', condition, then, otherwise };
        },
      },
      {
        ALT: () => {
          const target = this.SUBRULE(this.target);
          this.OR1([{ ALT: () => this.CONSUME(T.LessEqual) }, { ALT: () => this.CONSUME(T.Equals) }]);
          this.OPTION2(() => this.SUBRULE(this.delay));
          const value = this.SUBRULE1(this.expression);
          this.CONSUME(T.Semicolon);
          return { kind: 'assignment', target, value };
        },
      },
    ]);
    this.depth--;
    return statement;
  });

  private declare(declarator: Declarator, token: IToken): Expression {
    const name = this.intern(token);
    this.unit.addDeclaration(declarator, name, token.startOffset);
    return nameExpression(name, token.startOffset, endOf(token));
  }

  private ahead(distance: number): TokenType {
    return this.LA(distance).tokenType;
  }
}
