import type { CompletionItem, CompletionItemKind, CompletionList } from 'vscode-languageserver-protocol';
import { GATE_PRIMITIVES, verilogName } from '../../formats/verilog/lexical.js';
import type { Analysis } from '../../jobs/analysis.js';
import { GENERIC_CELL_NAMES, genericCell, yosysCell } from '../../netlist/library/built-in.js';
import { contextAt, type Cursor } from './cursor.js';

const MOST_ITEMS = 200;
const KINDS = { pin: 5, net: 6, cell: 7, module: 9 } satisfies Record<string, CompletionItemKind>;
const SNIPPET = 2;

/** Cells at the start of a statement, pins after a dot, and nets elsewhere. `before` is the live text up to the cursor. */
export function complete(analysis: Analysis, cursor: Cursor, before: string, canSnippet: boolean): CompletionList {
  const { elaboration, project } = analysis;
  const template = contextAt(analysis, cursor)?.template;
  const plain = before.replace(/\/\/[^\r\n]*[\r\n]|\/\*[^]*?\*\/|\(\*[^]*?\*\)/g, ' ');
  const statement = plain.slice(plain.lastIndexOf(';') + 1);
  const [prefix] = /\\\S*$|[\w$]*$/.exec(statement.slice(-200)) ?? [''];
  const lead = statement.slice(0, statement.length - prefix.length).trim();
  const wanted = prefix.replace(/^\\/, '').toLowerCase();
  const matches = (name: string): boolean => name.toLowerCase().includes(wanted);
  const listOf = (items: CompletionItem[]): CompletionList => ({
    isIncomplete: items.length > MOST_ITEMS,
    items: items.slice(0, MOST_ITEMS),
  });
  const escaped = (text: string): string => text.replace(/[$}\\]/g, '\\$&');
  if (!template || /\/[/*]/.test(statement)) return listOf([]);
  const isBench = template.unit.format === 'bench';
  const portsOf = (name: string): { name: string; direction: string }[] => {
    const cell = project.library.find(name) ?? yosysCell(name);
    const definition = cell ? undefined : elaboration.definitions.get(name);
    if (definition)
      return definition.module.ports.flatMap((port) =>
        port.name < 0 ? [] : { name: definition.unit.names.get(port.name), direction: 'port' },
      );
    const type = cell ?? project.library.findSibling(name) ?? genericCell(name);
    return type ? [...type.ports].map(([port, [pin]]) => ({ name: port, direction: type.pins[pin].direction })) : [];
  };

  if (!lead && !isBench) {
    const cells = project.library.files.length ? project.library.names() : [...GATE_PRIMITIVES, ...GENERIC_CELL_NAMES];
    const names = [...new Set([...elaboration.definitions.keys(), ...cells])].filter(
      (name) => name !== template.name && matches(name),
    );
    // Listing a cell's pins parses it, so that waits until the list is short.
    return {
      isIncomplete: names.length > 40,
      items: names.slice(0, MOST_ITEMS).map((name) => {
        const label = GATE_PRIMITIVES.has(name) ? name : verilogName(name);
        const pins =
          canSnippet && names.length <= 40
            ? portsOf(name).map((pin, index) => `.${escaped(verilogName(pin.name))}($${index + 2})`)
            : [];
        const snippet = pins.length
          ? ({ insertText: `${escaped(label)} \${1:name} (${pins.join(', ')});`, insertTextFormat: SNIPPET } as const)
          : {};
        return { label, kind: elaboration.definitions.has(name) ? KINDS.module : KINDS.cell, ...snippet };
      }),
    };
  }
  if (lead.endsWith('.') && !isBench) {
    const connected = new Set([...lead.matchAll(/\.\s*\\?([^\s.(),]+)/g)].map((match) => match[1]));
    const pins = portsOf(/^\\(\S+)|^[\w$]+/.exec(lead)?.[0].replace(/^\\/, '') ?? '').filter(
      ({ name }) => !connected.has(name) && matches(name),
    );
    return listOf(
      pins.map(({ name, direction }) => ({
        label: verilogName(name),
        detail: direction,
        kind: KINDS.pin,
        ...(canSnippet ? { insertText: `${escaped(verilogName(name))}($1)`, insertTextFormat: SNIPPET } : {}),
      })),
    );
  }
  const items: CompletionItem[] = [];
  for (let signal = 0; signal < template.signals.name.length && items.length <= MOST_ITEMS; signal++) {
    const name = template.unit.names.get(template.signals.name.get(signal));
    const width = template.widthOf(signal);
    if (matches(name))
      items.push({
        label: isBench ? name : verilogName(name),
        filterText: name,
        kind: KINDS.net,
        detail: width > 1 ? `${width} bits` : undefined,
      });
  }
  return listOf(items);
}
