import { readdirSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { LIMITS } from '../base/limits.js';
import { spanOfValue } from '../formats/json.js';
import { InputError, type Problem, type SourceFile, type Span } from '../formats/source.js';
import { expandVariables, parseFileList } from '../formats/verilog/file-list.js';
import type { Settings } from '../jobs/analysis.js';
import type { Configuration } from './configuration.js';
import { statsOf, type Files } from './files.js';

export const CONFIGURATION_NAME = 'scanlens.json';

/** What the user named. Everything else comes from the nearest scanlens.json. */
export interface ProjectRequest {
  files: string[];
  libraries?: string[];
  top?: string;
  config?: string;
  constants?: Settings['constants'];
}

/** A file to read, and the place that named it. */
export interface Input {
  path: string;
  at?: Span;
}

/** Which files make up a design. None of the large ones has been read yet. */
export interface Plan {
  sources: Input[];
  /** Liberty files and Verilog models. */
  libraries: Input[];
  sdf?: Input;
  sdc?: Input;
  includeDirectories: string[];
  defines: Map<string, string>;
  settings: Settings;
  configuration: SourceFile | undefined;
  /** Whether the sources are those that the configuration lists. */
  isConfigured: boolean;
  /** The file lists that were followed. */
  lists: string[];
  warnings: Problem[];
}

/**
 * A file that the configuration lists stands for the whole configured design, in the editor and on the command line alike.
 * Any other file is a design of its own, and takes only the settings that do not name parts of a design.
 */
export async function planProject(request: ProjectRequest, files: Files): Promise<Plan> {
  const path = request.config ?? findConfiguration(request.files.at(0), files);
  const file = path === undefined ? undefined : files.read(path);
  const { configuration, warnings } = file
    ? (await import('./configuration.js')).readConfiguration(file)
    : { configuration: {} as Configuration, warnings: [] };
  const {
    sources = [],
    libraries = [],
    includeDirectories = [],
    defines = {},
    clocks,
    scanEnables,
    sdf,
    sdc,
    ...rest
  } = configuration;
  const inputAt = (place: (string | number)[], value: string): Input => {
    const at = file && spanOfValue(file, place);
    return { path: beside(file?.path ?? '', expandVariables(value, process.env, at)), at };
  };
  const configured = (key: string, values: string[]): Input[] => values.map((value, index) => inputAt([key, index], value));
  const planFor = (inputs: Input[], isConfigured: boolean): Plan => {
    const plan: Plan = {
      sources: [],
      libraries: [...(request.libraries ?? []).map((each) => ({ path: each })), ...configured('libraries', libraries)],
      includeDirectories: configured('includeDirectories', includeDirectories).map((each) => each.path),
      defines: new Map(Object.entries(defines)),
      settings: {},
      configuration: file,
      isConfigured,
      lists: [],
      warnings,
    };
    for (const input of inputs) addSource(plan, input, files, []);
    return plan;
  };
  const whole = planFor(configured('sources', sources), true);
  const listed = new Set([...whole.sources.map((each) => each.path), ...whole.lists].map((each) => resolve(each)));
  const isListed = request.files.every((each) => listed.has(resolve(each)));
  const plan = isListed
    ? whole
    : planFor(
        request.files.map((each) => ({ path: each })),
        false,
      );
  if (!plan.sources.length) throw new InputError(`Name a netlist, or list "sources" in ${CONFIGURATION_NAME}`, file?.span(0, 0));
  const asPorts = <Port>(list: (string | Port)[] | undefined): (Port | { port: string })[] | undefined =>
    list?.map((each) => (typeof each === 'string' ? { port: each } : each));
  const applies = isListed || !sources.length || request.config !== undefined;
  const settings: Settings = applies
    ? { ...rest, clocks: asPorts(clocks), scanEnables: asPorts(scanEnables) }
    : { rules: rest.rules, blackBoxes: rest.blackBoxes, maxFindings: rest.maxFindings, latchProfile: rest.latchProfile };
  return {
    ...plan,
    sdf: applies && sdf !== undefined ? inputAt(['sdf'], sdf) : undefined,
    sdc: applies && sdc !== undefined ? inputAt(['sdc'], sdc) : undefined,
    settings: { ...settings, top: request.top ?? settings.top, constants: { ...settings.constants, ...request.constants } },
  };
}

/** The nearest one in the folder of a file or above it; with no file, from the working folder. */
export function findConfiguration(source: string | undefined, files: Files): string | undefined {
  for (let folder = resolve(source === undefined ? '' : dirname(source)); ; folder = dirname(folder)) {
    const candidate = join(folder, CONFIGURATION_NAME);
    if (files.exists(candidate)) return source !== undefined && isAbsolute(source) ? candidate : relative('', candidate);
    if (folder === dirname(folder)) return undefined;
  }
}

export function beside(file: string, path: string): string {
  return isAbsolute(path) ? path : join(dirname(file), path);
}

function addSource(
  plan: Plan,
  input: Input,
  files: Files,
  open: string[],
  isList = /\.(f|vc|flist)(\.gz)?$/i.test(input.path),
): void {
  const key = resolve(input.path);
  if (!isList) {
    if (/\.lib(erty)?(\.gz)?$/i.test(input.path)) plan.libraries.push(input);
    else if (!plan.sources.some(({ path }) => resolve(path) === key)) plan.sources.push(input);
    return;
  }
  if (open.includes(key) || open.length > LIMITS.includeDepth)
    throw new InputError(`The file list ${input.path} includes itself`, input.at);
  if (plan.lists.includes(key)) return;
  plan.lists.push(key);
  for (const { kind, value, at } of parseFileList(files.read(input.path, input.at), process.env)) {
    // Simulators disagree on what a list's paths are relative to, so the list's own folder is tried first.
    const local = beside(input.path, value);
    const path = files.exists(local) || statsOf(local) || !statsOf(value) ? local : value;
    if (kind === 'define') plan.defines.set(value.split('=')[0], value.split('=').slice(1).join('='));
    else if (kind === 'includeDirectory') plan.includeDirectories.push(path);
    else if (kind === 'model') plan.libraries.push({ path, at });
    else if (kind !== 'models') addSource(plan, { path, at }, files, [...open, key], kind === 'list' || undefined);
    else if (!statsOf(path)?.isDirectory()) throw new InputError(`${value} is not a folder`, at);
    else
      for (const name of readdirSync(path).sort()) if (/\.s?v$/i.test(name)) plan.libraries.push({ path: join(path, name), at });
  }
}
