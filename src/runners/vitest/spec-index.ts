import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { FileToRun } from '../../protocol/worker.ts';
import type { Specification, Vitest } from './api.ts';
import { isTypecheck, projectLabel } from './instance.ts';
import { printedUnhandled, readModule, takeUnhandled, type Outcome } from './results.ts';

interface TypeCheck {
  outcomes: Map<Specification, Outcome>;
  /** For the project's reporters. */
  tasks: Map<Specification, object | undefined>;
  /** Type errors outside the test files. */
  problems: string[];
}

/** The files that one Vitest can run, as its test specifications, by project and path. */
export class SpecIndex {
  private readonly specs = new Map<string, Specification>();
  private check: Promise<TypeCheck> | undefined;

  /** `projects` are those with files in this run. */
  constructor(
    private readonly vitest: Vitest,
    specs: Specification[],
    projects: string[],
  ) {
    for (const spec of specs.filter(({ project }) => projects.includes(project.name))) {
      this.specs.set(keyOf({ file: spec.moduleId, project: projectLabel(spec) }), spec);
    }
  }

  find(file: FileToRun): Specification {
    const spec = this.specs.get(keyOf(file));
    if (spec) return spec;
    throw new GorgonError(`Vitest does not count ${file.file} among its test files on this listener.`, {
      hint: 'Check that the file is synced, and that the Vitest config does not depend on the machine.',
    });
  }

  /**
   * Type-checks a file. The compiler checks whole projects, so it runs once, and each call takes one file's
   * result.
   */
  async typecheck(spec: Specification): Promise<{ outcome: Outcome; task?: object; problems: string[] }> {
    const { outcomes, tasks, problems } = await (this.check ??= this.checkAll());
    const outcome = outcomes.get(spec) ?? readModule(this.vitest, undefined);
    return {
      outcome: { ...outcome, noRetry: 'load-error' },
      task: tasks.get(spec),
      problems: problems.splice(0),
    };
  }

  private async checkAll(): Promise<TypeCheck> {
    const { vitest } = this;
    const specs = [...this.specs.values()].filter(isTypecheck);
    await vitest.runTestSpecifications(specs);
    return {
      outcomes: new Map(specs.map((spec) => [spec, readModule(vitest, spec.testModule)])),
      tasks: new Map(specs.map((spec) => [spec, spec.testModule?.task])),
      problems: takeUnhandled(vitest).map((error) => printedUnhandled(vitest, error)),
    };
  }
}

function keyOf({ file, project = '' }: FileToRun): string {
  return `${project}\0${file}`;
}
