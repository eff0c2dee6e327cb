import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { applyEdits, modify } from 'jsonc-parser';
import { parseJson } from '../formats/json.js';
import { InputError, SourceFile } from '../formats/source.js';
import { Files, writeAtomically } from './files.js';
import { CONFIGURATION_NAME, findConfiguration } from './plan.js';

/** Lists libraries in the scanlens.json of a netlist, keeping its comments, or in a new one beside the netlist. Returns that file's path. */
export function addLibraries(netlist: string, libraries: string[], buffers: ReadonlyMap<string, { getText(): string }>): string {
  const files = new Files();
  const found = findConfiguration(netlist, files);
  const path = resolve(found ?? join(dirname(netlist), CONFIGURATION_NAME));
  const file = found ? files.read(path) : new SourceFile(path, '{\n  "version": 1\n}\n');
  if ((buffers.get(path)?.getText() ?? file.text) !== file.text) throw new InputError(`Save ${CONFIGURATION_NAME} first`);
  const { libraries: listed = [] } = parseJson(file) as { libraries?: unknown };
  if (!Array.isArray(listed)) throw new InputError(`"libraries" in ${path} is not a list`);
  const formattingOptions = { insertSpaces: true, tabSize: 2, eol: file.text.includes('\r\n') ? '\r\n' : '\n' };
  let { text } = file;
  for (const library of libraries.map((each) => portablePath(each, dirname(path))).filter((each) => !listed.includes(each))) {
    text = applyEdits(text, modify(text, ['libraries', -1], library, { formattingOptions }));
  }
  writeAtomically(path, [text], file.encoding);
  return path;
}

/** A path that still works in another checkout. */
function portablePath(path: string, folder: string): string {
  const root = process.env.PDK_ROOT;
  const inside = (base: string): boolean => !relative(base, path).startsWith('..') && !isAbsolute(relative(base, path));
  const portable = root && inside(root) && !inside(folder) ? join('$PDK_ROOT', relative(root, path)) : relative(folder, path);
  return portable.split(sep).join('/');
}
