import { addTo } from '../../base/groups.js';
import { InputError } from '../../formats/source.js';
import { verilogName } from '../../formats/verilog/lexical.js';
import type { Unit } from '../../formats/verilog/unit.js';
import type { Analysis } from '../../jobs/analysis.js';
import { sortEdits, type FileEdits } from '../../netlist/edit/text-edits.js';
import { toChanges, type Changes } from '../convert.js';
import { instanceAt, mentionAt, type Cursor, type Mention } from './cursor.js';

/** Throws an `InputError` unless a net or an instance is at the cursor. */
export function renameTarget(analysis: Analysis, cursor: Cursor): Mention {
  const mention = mentionAt(analysis, cursor);
  if (mention?.kind !== 'net' && mention?.kind !== 'instance') throw new InputError('Only nets and instances can be renamed');
  if (analysis.hasSyntaxErrors) throw new InputError('Mend the syntax errors first: a use of the name could be missed');
  return mention;
}

/** Renames within the module and, for a port, in every connection to it. */
export function rename(analysis: Analysis, cursor: Cursor, typed: string): Changes {
  const mention = renameTarget(analysis, cursor);
  const { template } = mention;
  const { unit, module } = template;
  const { names, instances, connections } = unit;
  const isBench = unit.format === 'bench';
  const id = mention.kind === 'net' ? template.signals.name.get(mention.signal) : instances.name.get(mention.row);
  const old = names.get(id);
  const name = typed.trim().replace(/^\\/, '');
  if (!(isBench ? /^[^\s=(),#]+$/ : /^[!-~]+$/).test(name))
    throw new InputError(`${JSON.stringify(typed)} cannot be a name here`);
  const other = names.find(name);
  const isTaken =
    template.signalNamed(other) >= 0 ||
    module.parameters.some((each) => each.name === other) ||
    instances.name.view().subarray(module.instances.first, module.instances.end).includes(other);
  if (other >= 0 && other !== id && isTaken) throw new InputError(`${template.name} already has something named ${name}`);
  const spelled = isBench ? name : verilogName(name);

  const edits: FileEdits = new Map();
  const replace = (owner: Unit, start: number, end: number, text: string): void => {
    if (!owner.source.isVerbatim(start, end)) throw new InputError(`${old} is used in a macro, which cannot be renamed`);
    const { file, ...span } = owner.spanOf({ start, end });
    addTo(edits, file, { ...span, text });
  };
  const text = unit.source.text.slice(module.start, module.end);
  const tokens = isBench
    ? /#[^\r\n]*|[^\s=(),#]+/g
    : /\/\/[^\r\n]*|\/\*[^]*?\*\/|\(\*(?!\s*\))[^]*?\*\)|"[^"\r\n]*"|'\w+|\\\S+|[\w$]+/g;
  for (const { 0: token, index } of text.matchAll(tokens)) {
    if (token !== old && (isBench || token !== `\\${old}`)) continue;
    const [start, end] = [module.start + index, module.start + index + token.length];
    const row = instanceAt(template, start);
    const isType = row >= 0 && instances.typeAt.get(row) === start;
    if (isBench ? isType || text.startsWith('(', index + token.length) : isType || start === module.nameAt) continue;
    if (!/\.\s*$/.test(text.slice(Math.max(0, index - 20), index)) || isBench) replace(unit, start, end, spelled);
    // A bare `.name` connects the net of that name, and has to be spelled out now.
    else if (
      row >= 0 &&
      connections.valueStart
        .view()
        .subarray(instances.firstConnection.get(row), instances.firstConnection.get(row + 1))
        .includes(start)
    ) {
      replace(unit, start, end, `${verilogName(old)}(${spelled})`);
    }
  }
  const isPort = !isBench && module.ports.some((port) => port.name === id && port.value?.start === port.at);
  for (const user of isPort ? analysis.project.sources : []) {
    const [type, pin] = [user.names.find(template.name), user.names.find(old)];
    user.instances.type.view().forEach((each, row) => {
      for (
        let connection = user.instances.firstConnection.get(row);
        each === type && connection < user.instances.firstConnection.get(row + 1);
        connection++
      ) {
        if (pin < 0 || user.connections.pin.get(connection) !== pin) continue;
        const found = user.source.text.indexOf(old, user.connections.start.get(connection) + 1);
        const start = user.source.text[found - 1] === '\\' ? found - 1 : found;
        replace(
          user,
          start,
          found + old.length,
          user.connections.valueStart.get(connection) === start ? `${spelled}(${verilogName(old)})` : spelled,
        );
      }
    });
  }
  for (const list of edits.values()) sortEdits(list);
  return toChanges(edits);
}
