import { STRUCTURES } from '../architectures/index.js';
import { marksOf, type Structure } from '../architectures/shared/structure.js';
import { stopIfCancelled, UNWATCHED, type Monitor } from '../base/monitor.js';
import { InputError, type Problem, type SourceFile } from '../formats/source.js';
import type { Unit } from '../formats/verilog/unit.js';
import { elaborate, type Elaboration } from '../netlist/elaborate/elaborate.js';
import type { Library } from '../netlist/library/library.js';
import { problemFinding, runRules, type Finding, type RuleSettings } from '../rules/findings.js';
import { RULES } from '../rules/index.js';
import type { Rule } from '../rules/rule.js';
import { ScanModel } from '../scan/scan-model.js';
import type { TestSettings } from '../scan/settings.js';
import { SettingError } from '../scan/setup.js';

export interface Settings extends TestSettings, RuleSettings {
  top?: string;
  blackBoxes?: string[];
}

/** Everything that was read for one design. */
export interface Project {
  sources: Unit[];
  models: Unit[];
  library: Library;
  settings: Settings;
  /** The file that the settings came from. */
  configuration: SourceFile | undefined;
  /** Those that the settings name. They are read only by what needs timing. */
  sdf?: () => SourceFile;
  sdc?: () => SourceFile;
  /** Mistakes in the configuration that do not stop the work. */
  warnings: Problem[];
}

/** A project, linked and traced. Throws an `InputError` if a limit is passed or a setting names something that is not there. */
export class Analysis {
  readonly elaboration: Elaboration;
  /** Undefined for behavioural RTL, and for sources with no module. */
  readonly model: ScanModel | undefined;
  /** Whether statements or cells were lost to errors in the text. */
  readonly hasSyntaxErrors: boolean;
  /** The test structures that it has besides ordinary scan. */
  readonly structures: Structure[];
  private readonly syntax: Finding[];
  private checked: Finding[] | undefined;

  constructor(
    readonly project: Project,
    monitor: Monitor = UNWATCHED,
  ) {
    const { sources, models, library, settings, warnings } = project;
    stopIfCancelled(monitor);
    this.elaboration = this.located(settings.top, () =>
      elaborate({ sources, models, library, top: settings.top, blackBoxes: settings.blackBoxes }),
    );
    const { design, problems, behaviour } = this.elaboration;
    stopIfCancelled(monitor);
    const marks = design ? marksOf(design) : new Map<string, string>();
    this.structures = STRUCTURES.filter((each) => marks.has(each.id) || (design && each.isIn?.(design, settings)));
    const implied = design ? this.structures.map((each) => each.settings?.(design, marks.get(each.id) ?? '') ?? {}) : [];
    this.model = design && this.located(undefined, () => new ScanModel(design, [...implied, settings].reduce(overlaid)));
    const unread = [...sources, ...models, ...library.files].flatMap((each) => each.problems);
    const unlinked = problems.filter(({ rule }) => rule === 'syntax');
    this.syntax = behaviour
      ? []
      : [
          ...unread.map((problem) => problemFinding('syntax', problem)),
          ...unlinked.map((problem) => problemFinding('syntax', problem, problem.severity)),
          ...warnings.map((problem) => problemFinding('syntax', problem, 'warning')),
        ];
    this.hasSyntaxErrors = this.syntax.some(({ severity }) => severity === 'error');
  }

  /** With `rules`, a job that only needs some is spared the others. */
  findings(monitor: Monitor = UNWATCHED, rules?: readonly Rule[]): Finding[] {
    const { model, elaboration, project, structures } = this;
    const applying = [
      ...(rules ?? RULES).filter(({ id }) => !structures.some(({ replaces }) => replaces.includes(id))),
      ...structures.flatMap((each) => each.rules),
    ];
    const context = {
      elaboration,
      library: project.library,
      settings: project.settings,
      isPartial: this.hasSyntaxErrors,
      rules: applying,
    };
    const findings = this.checked ?? [...this.syntax, ...(model ? runRules(model, context, monitor) : [])];
    if (!rules) this.checked = findings;
    return findings;
  }

  /** The design, for a job that cannot work on part of one. */
  whole(): ScanModel {
    const error = this.syntax.find(({ severity }) => severity === 'error');
    if (error) throw new InputError(error.occurrences[0].describe().message, error.at);
    if (this.model) return this.model;
    throw this.whyNoDesign();
  }

  whyNoDesign(): InputError {
    const { behaviour } = this.elaboration;
    if (!behaviour) return new InputError('There is no module to analyse', this.project.sources.at(0)?.source.file.span(0, 0));
    return new InputError(
      `This is behavioural RTL, not a gate-level netlist: it has ${behaviour.what}. Synthesize it first`,
      behaviour.at,
    );
  }

  /** Points an error about a setting at that setting, if it came from a file. */
  private located<Result>(value: string | undefined, work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      const name = error instanceof SettingError ? error.value : value;
      const file = this.project.configuration;
      const at = file && name !== undefined ? file.text.indexOf(JSON.stringify(name)) : -1;
      if (!(error instanceof InputError) || error.at || !file || at < 0) throw error;
      throw new InputError(error.message, file.span(at, at + JSON.stringify(name).length));
    }
  }
}

/** Constants and exclusions add up. Any other setting that is given replaces the one below it. */
function overlaid(below: TestSettings, above: TestSettings): TestSettings {
  const given = Object.fromEntries(Object.entries(above).filter(([, value]) => value !== undefined));
  return {
    ...below,
    ...given,
    constants: { ...below.constants, ...above.constants },
    exclude: [...(below.exclude ?? []), ...(above.exclude ?? [])],
  };
}
