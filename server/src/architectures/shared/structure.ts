import { InputError } from '../../formats/source.js';
import type { Design } from '../../netlist/design.js';
import type { NetlistEditor } from '../../netlist/edit/editor.js';
import type { Rule } from '../../rules/rule.js';
import type { TestSettings } from '../../scan/settings.js';

/** The design does not suit a method. The message says why, and nothing is changed. */
export class Unsuitable extends InputError {}

/** What `check` must know of a netlist that has a test structure other than ordinary scan. */
export interface Structure {
  /** The id of the job that inserts it, which is also the name of its page in docs/methods. */
  id: string;
  /** Whether the netlist has it, for one that is not marked by `markStructure`. This runs on every edit. */
  isIn?(design: Design, settings: TestSettings): boolean;
  /** Test constants, clocks and the like that it implies. The user's own settings win. */
  settings?(design: Design, details: string): TestSettings;
  /** The rules of ordinary scan that would misjudge it, and its own that take their place. */
  replaces: string[];
  rules: Rule[];
}

const MARK = /\/\/ scanlens structure ([a-z-]+):?(.*)/g;

/** Leaves a comment in the top module by which the structure is known. `details` is one line for its own use. */
export function markStructure(editor: NetlistEditor, id: string, details = ''): void {
  editor.addStatement(editor.top, `// scanlens structure ${id}${details && `: ${details.replace(/[\r\n]/g, ' ')}`}`);
}

/** The details of each mark in the top module, by id. */
export function marksOf({ scopes: [{ template }] }: Design): Map<string, string> {
  const text = template.unit.source.text.slice(template.module.start, template.module.end);
  return new Map(
    text.includes('// scanlens structure') ? Array.from(text.matchAll(MARK), ([, id, details]) => [id, details.trim()]) : [],
  );
}
