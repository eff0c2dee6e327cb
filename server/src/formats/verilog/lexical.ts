// The lexical rules that the tokenizer, the scanner and the writers share.
import { lineEnd } from '../source.js';
import { DIRECTIONS, NET_TYPES } from './syntax.js';

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

export const GATE_PRIMITIVES = words(`and nand or nor xor xnor buf not bufif0 bufif1 notif0 notif1 pullup pulldown
  nmos pmos rnmos rpmos cmos rcmos tran rtran tranif0 tranif1 rtranif0 rtranif1`);

export const STRENGTHS = words('strong0 strong1 pull0 pull1 weak0 weak1 highz0 highz1 small medium large');

export const ALWAYS_KEYWORDS = words('always always_ff always_latch always_comb');

/** Words that start something a netlist has no use for. Some are ordinary names in Verilog, so they are not reserved. */
export const BEHAVIOURAL_WORDS = words(`generate genvar function task for case casex casez while forever repeat if begin fork
  integer real realtime time event typedef enum struct union import export package interface class program config bind
  assert assume cover property sequence covergroup clocking final int bit byte longint shortint string virtual checker`);

/** The words that the grammar knows. */
export const KEYWORDS = new Set([
  ...DIRECTIONS,
  ...NET_TYPES,
  ...ALWAYS_KEYWORDS,
  ...words(`module macromodule primitive endmodule endprimitive assign parameter localparam defparam initial signed unsigned
    scalared vectored posedge negedge begin end if else specify endspecify specparam table endtable`),
]);

/** The words that are more than a name somewhere. They take the first ids of a unit's names, so one comparison finds them. */
export const RESERVED = [...new Set([...KEYWORDS, ...BEHAVIOURAL_WORDS, ...STRENGTHS])];

/** A name as Verilog source: escaped, with its closing space, unless it is a plain identifier. */
export function verilogName(name: string): string {
  return /^[A-Za-z_][\w$]*$/.test(name) && !NEEDS_ESCAPE.has(name) ? name : `\\${name} `;
}

const NEEDS_ESCAPE = new Set([
  ...RESERVED,
  ...GATE_PRIMITIVES,
  ...words(`automatic cell deassign default design disable edge endcase endconfig endfunction endgenerate endtask
    force ifnone incdir include instance join liblist library release use wait`),
]);

export function isNameStart(code: number): boolean {
  return (code >= 97 && code <= 122) || code === 95 || (code >= 65 && code <= 90);
}

export function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

export function isNamePart(code: number): boolean {
  return isNameStart(code) || isDigit(code) || code === 36;
}

export function isSpace(code: number): boolean {
  return code === 32 || (code >= 9 && code <= 13);
}

/** Skips white space, comments and attributes. It stops at a comment or an attribute that never ends. */
export function skipTrivia(text: string, offset: number): number {
  for (let at = offset; ;) {
    if (at >= text.length) return text.length;
    const code = text.charCodeAt(at);
    if (isSpace(code)) {
      at++;
      continue;
    }
    if (code !== 47 && code !== 40) return at;
    const next = text.charCodeAt(at + 1);
    let end = at;
    if (code === 47 && next === 47) end = lineEnd(text, at);
    else if (code === 47 && next === 42) end = text.indexOf('*/', at + 2) + 2;
    else if (code === 40 && next === 42 && !startsWildcard(text, at)) end = attributeEnd(text, at + 2);
    if (end <= at || end === 1) return at;
    at = end;
  }
}

/** Tells the `(*)` of `@(*)` from the start of an attribute. */
export function startsWildcard(text: string, offset: number): boolean {
  let at = offset + 2;
  while (isSpace(text.charCodeAt(at))) at++;
  return text.charCodeAt(at) === 41;
}

function attributeEnd(text: string, offset: number): number {
  let isQuoted = false;
  for (let at = offset; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 34) isQuoted = !isQuoted;
    else if (code === 92 && isQuoted) at++;
    else if (code === 42 && !isQuoted && text.charCodeAt(at + 1) === 41) return at + 2;
  }
  return -1;
}
