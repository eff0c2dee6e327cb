import { join, resolve } from 'node:path';
import { applyDifferences, type Difference } from '../base/difference.js';
import { stopIfCancelled, UNWATCHED, type Monitor } from '../base/monitor.js';
import { parseBench } from '../formats/bench/parse.js';
import { indexLiberty, type LibertyFile } from '../formats/liberty/parse.js';
import { InputError, SourceFile } from '../formats/source.js';
import { parseVerilog } from '../formats/verilog/parse.js';
import type { Macro } from '../formats/verilog/preprocess.js';
import type { Unit } from '../formats/verilog/unit.js';
import { Analysis, type Project } from '../jobs/analysis.js';
import type { JobContext } from '../jobs/job.js';
import { Library } from '../netlist/library/library.js';
import { Files } from './files.js';
import { renderPage } from './page.js';
import { beside, type Plan } from './plan.js';

/** A parsed file, with all that the result depended on besides its own text. */
interface Parsed {
  unit: Unit;
  macrosBefore: string;
  macrosAfter: Map<string, Macro>;
  includes: { name: string; from: SourceFile; found: SourceFile | undefined }[];
}

/** Turns plans into projects. A file is parsed again only if it, a file that it includes or a macro before it has changed. */
export class Loader {
  readonly files = new Files();
  private readonly units = new WeakMap<SourceFile, Parsed>();
  /** The latest version of each open Verilog file, by absolute path. */
  private readonly edited = new Map<string, Unit>();
  private readonly libraries = new WeakMap<SourceFile, LibertyFile>();

  /** `inputs` collects the absolute path of every file that the project depends on, even if loading fails. */
  load(plan: Plan, { inputs = new Set<string>(), replaced = new Array<SourceFile>(), monitor = UNWATCHED } = {}): Project {
    const read = (path: string, at?: Plan['sources'][number]['at']): SourceFile => {
      stopIfCancelled(monitor);
      inputs.add(resolve(path));
      return replaced.find((file) => resolve(file.path) === resolve(path)) ?? this.files.read(path, at);
    };
    const findInclude = (name: string, from: SourceFile): SourceFile | undefined => {
      const candidates = [beside(from.path, name), ...plan.includeDirectories.map((folder) => join(folder, name))];
      const path = candidates.find((candidate) => this.files.exists(candidate));
      inputs.add(resolve(candidates[0]));
      return path === undefined ? undefined : read(path);
    };
    let macros = new Map([...plan.defines].map(([name, body]): [string, Macro] => [name, { parameters: undefined, body }]));
    const parse = (file: SourceFile): Unit => {
      const macrosBefore = file.text.includes('`') ? JSON.stringify([...macros]) : '';
      let parsed = this.units.get(file);
      if (
        parsed?.macrosBefore !== macrosBefore ||
        parsed.includes.some(({ name, from, found }) => attempt(() => findInclude(name, from)) !== found)
      ) {
        const includes: Parsed['includes'] = [];
        const macrosAfter = new Map(macros);
        const include = (name: string, from: SourceFile): SourceFile => {
          const entry = includes[includes.push({ name, from, found: undefined }) - 1];
          entry.found = findInclude(name, from);
          if (!entry.found) throw new InputError(`Cannot find ${name} beside this file or in an include directory`);
          return entry.found;
        };
        const key = resolve(file.path);
        const unit = /\.bench(\.gz)?$/i.test(file.path)
          ? parseBench(file)
          : parseVerilog(file, { macros: macrosAfter, include, earlier: this.edited.get(key) });
        if (this.files.buffers.get(key) === file) this.edited.set(key, unit);
        this.units.set(file, (parsed = { unit, macrosBefore, macrosAfter, includes }));
      }
      if (macrosBefore) macros = parsed.macrosAfter;
      return parsed.unit;
    };
    const sources = plan.sources.map(({ path, at }) => parse(read(path, at)));
    const given = plan.libraries.map(({ path, at }) => read(path, at));
    const isModel = ({ path }: SourceFile): boolean => /\.(v|sv|vg|gv|vh)(\.gz)?$/i.test(path);
    const liberty = given
      .filter((file) => !isModel(file))
      .map((file) => {
        if (!this.libraries.has(file)) this.libraries.set(file, indexLiberty(file));
        return this.libraries.get(file) as LibertyFile;
      });
    const { settings, configuration, warnings } = plan;
    const [sdf, sdc] = [plan.sdf, plan.sdc].map(
      (input) => input && inputs.add(resolve(input.path)) && (() => read(input.path, input.at)),
    );
    return {
      sdf,
      sdc,
      sources,
      models: given.filter(isModel).map(parse),
      library: new Library(liberty),
      settings,
      configuration,
      warnings,
    };
  }

  /** A buffer starts empty, and no change closes it. */
  changeBuffer(path: string, change: Difference[] | undefined): void {
    const old = this.files.buffers.get(path)?.text ?? '';
    if (change) return void this.files.buffers.set(path, new SourceFile(path, applyDifferences(old, change)));
    this.files.buffers.delete(path);
    this.edited.delete(path);
  }

  /** What a job needs of the file system. */
  access(plan: Plan, monitor: Monitor = UNWATCHED): Pick<JobContext, 'readFile' | 'reload' | 'renderPage'> {
    return {
      renderPage,
      readFile: (path) => this.files.read(path),
      reload: (replaced, options) => {
        const sources = options?.asSources ? replaced.map(({ path }) => ({ path })) : plan.sources;
        return new Analysis(this.load({ ...plan, sources }, { replaced, monitor }), monitor);
      },
    };
  }
}

function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
