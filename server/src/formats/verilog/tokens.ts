import { createToken, createTokenInstance, EOF, type IToken, type TokenType } from 'chevrotain';
import { ALWAYS_KEYWORDS, isDigit, isNameStart, KEYWORDS, skipTrivia, startsWildcard } from './lexical.js';
import { BASED_LITERAL } from './literal.js';
import { DIRECTIONS, NET_TYPES } from './syntax.js';

export const ALL_TOKENS: TokenType[] = [];
const FIXED = new Map<string, TokenType>();

function define(name: string, label: string, spellings: Iterable<string> = [], categories: TokenType[] = []): TokenType {
  const type = createToken({ name, label, categories });
  ALL_TOKENS.push(type);
  for (const spelling of spellings) FIXED.set(spelling, type);
  return type;
}

const fixed = (name: string, spelling: string): TokenType => define(name, `'${spelling}'`, [spelling]);
const Binary = define('Binary', 'an operator', '** << >> <<< >>> < > >= == != === !== && || / %'.split(' '));
const Unary = define('Unary', 'an operator', ['!', '~', '~&', '~|']);

export const T = {
  Binary,
  Unary,
  Name: define('Name', 'a name'),
  SystemName: define('SystemName', 'a system function'),
  Integer: define('Integer', 'a number'),
  Based: define('Based', 'a number'),
  Opaque: define('Opaque', 'a value'),
  Unknown: define('Unknown', 'something else'),
  /** A comment or an attribute that runs to the end of the file. */
  Unclosed: define('Unclosed', 'a comment'),
  Keyword: define('Keyword', 'a keyword', KEYWORDS),
  Module: define('Module', "'module'", ['module', 'macromodule', 'primitive']),
  EndModule: define('EndModule', "'endmodule'", ['endmodule', 'endprimitive']),
  Direction: define('Direction', 'a direction', DIRECTIONS),
  NetType: define('NetType', 'a net type', NET_TYPES),
  Modifier: define('Modifier', "'signed'", ['signed', 'unsigned', 'scalared', 'vectored']),
  Parameter: define('Parameter', "'parameter'", ['parameter', 'localparam']),
  Always: define('Always', "'always'", ALWAYS_KEYWORDS),
  Edge: define('Edge', "'posedge'", ['posedge', 'negedge']),
  PartSelect: define('PartSelect', "'+:'", ['+:', '-:']),
  Sign: define('Sign', 'an operator', ['+', '-', '&', '|', '^', '~^', '^~'], [Unary, Binary]),
  Star: define('Star', "'*'", ['*'], [Binary]),
  LessEqual: define('LessEqual', "'<='", ['<='], [Binary]),
  Assign: fixed('Assign', 'assign'),
  Defparam: fixed('Defparam', 'defparam'),
  Initial: fixed('Initial', 'initial'),
  Begin: fixed('Begin', 'begin'),
  End: fixed('End', 'end'),
  If: fixed('If', 'if'),
  Else: fixed('Else', 'else'),
  Open: fixed('Open', '('),
  Close: fixed('Close', ')'),
  OpenBracket: fixed('OpenBracket', '['),
  CloseBracket: fixed('CloseBracket', ']'),
  OpenBrace: fixed('OpenBrace', '{'),
  CloseBrace: fixed('CloseBrace', '}'),
  Comma: fixed('Comma', ','),
  Semicolon: fixed('Semicolon', ';'),
  Colon: fixed('Colon', ':'),
  Dot: fixed('Dot', '.'),
  Hash: fixed('Hash', '#'),
  At: fixed('At', '@'),
  Equals: fixed('Equals', '='),
  Question: fixed('Question', '?'),
};

const WORD = /[\w$]+/y;
const ESCAPED = /\\[^ \t-\r]+/y;
const REAL = /\d[\d_]*(?:\.\d[\d_]*(?:[eE][+-]?\d+)?|[eE][+-]?\d+)/y;
const INTEGER = /\d[\d_]*/y;
const STRING = /"(?:[^"\\\r\n]|\\.){0,4096}"/y;
const OPERATOR = /<<<|>>>|===|!==|\*\*|<<|>>|[<>=!]=|&&|\|\||~[&|^]|\^~|[+-]:|[^]/y;

/**
 * The first token at or after `offset`. Chevrotain's own lexer wants a whole text, while the parser asks for the odd
 * statement out of a very large one.
 */
export function tokenAt(text: string, offset: number): IToken {
  const start = skipTrivia(text, offset);
  const match = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = start;
    return pattern.exec(text)?.[0];
  };
  const token = (type: TokenType, image: string): IToken =>
    createTokenInstance(type, image, start, start + image.length - 1, NaN, NaN, NaN, NaN);
  if (start >= text.length) return token(EOF, '');
  const code = text.charCodeAt(start);
  let image: string | undefined;
  if (isNameStart(code) && (image = match(WORD))) return token(FIXED.get(image) ?? T.Name, image);
  if (code === 36 && (image = match(WORD))) return token(T.SystemName, image);
  if (code === 92 && (image = match(ESCAPED))) return token(T.Name, image);
  if ((code === 39 || isDigit(code)) && (image = match(BASED_LITERAL))) return token(T.Based, image);
  if ((image = code === 34 ? match(STRING) : isDigit(code) ? match(REAL) : undefined)) return token(T.Opaque, image);
  if (isDigit(code) && (image = match(INTEGER))) return token(T.Integer, image);
  if (text.startsWith('/*', start) || (text.startsWith('(*', start) && !startsWildcard(text, start))) {
    return token(T.Unclosed, text.slice(start));
  }
  image = match(OPERATOR) ?? '';
  return token(FIXED.get(image) ?? T.Unknown, image);
}

export function endOf(token: IToken): number {
  return token.startOffset + token.image.length;
}
