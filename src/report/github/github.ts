// The report for GitHub Actions: annotations.ts marks failures in the step's log and on the diff, and
// step-summary.ts writes the Markdown for the run's summary page.
import { randomUUID } from 'node:crypto';
import { appendFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { writeAtEnd, type Reporter } from '../reporter.ts';
import { annotations } from './annotations.ts';
import { stepSummary } from './step-summary.ts';

export interface GithubOptions {
  env: NodeJS.ProcessEnv;
  /** The project's folder. It is asked for at the end, since a run may fail before it is known. */
  root: () => string;
  /** Writes to the step's log. Never rejects. */
  print: (text: string) => Promise<void>;
}

/** It must see each event before the terminal reporter does. */
export function githubReporter({ env, root, print }: GithubOptions): Reporter {
  const token = randomUUID();
  let resume = '';
  const inRepository = (path: string): string => relative(env.GITHUB_WORKSPACE || root(), join(root(), path));
  const { handle, close } = writeAtEnd({
    what: `the step summary to ${env.GITHUB_STEP_SUMMARY}`,
    hint: 'Unset GITHUB_STEP_SUMMARY to go without one.',
    async write(summary, warnings) {
      // Of a run's nodes, one is enough to annotate it.
      if (summary.ci?.isOriginator === false) return print(resume);
      await print(resume + annotations(summary, inRepository));
      if (env.GITHUB_STEP_SUMMARY) await appendFile(env.GITHUB_STEP_SUMMARY, stepSummary(summary, warnings));
    },
  });
  return {
    handle(event) {
      if (!resume && ['command', 'output', 'planned'].includes(event.type)) {
        // Otherwise GitHub would obey a line of a failure message that looks like one of its commands.
        void print(`::stop-commands::${token}\n`);
        resume = `::${token}::\n`;
      }
      handle(event);
    },
    close,
    closesLast: true,
  };
}
