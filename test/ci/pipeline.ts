import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { gatedProject } from '../faults/gated.ts';
import { project, tempFolder } from '../support/project.ts';
import { sharedBrokerUrl } from '../support/rabbitmq.ts';

/**
 * One run of a pipeline, with the variables of GitHub Actions. `node(name)` starts `gorgon ci` with one slot, in a
 * fresh copy of `source`. Its `finished` also has the JSON report, and the copy as `app`.
 */
export function pipelineOf(t, source, { url = sharedBrokerUrl(), framework } = {}) {
  const run = { GITHUB_RUN_ID: randomUUID(), GORGON_URL: url, GORGON_SECRET: randomUUID() };
  const checkout = () => {
    const app = project(t, {}, { framework });
    fs.cpSync(source.dir, app.dir, { recursive: true });
    return app;
  };
  function node(name, { args = [], env, app = checkout() } = {}) {
    const json = join(tempFolder(t, 'report'), 'report.json');
    const words = ['ci', '--workers', '1', '--json', json, ...args];
    const started = app.spawnGorgon(words, { env: { ...run, RUNNER_NAME: name, ...env } });
    started.finished = started.exited.then((result) => {
      const report = fs.existsSync(json) ? JSON.parse(fs.readFileSync(json, 'utf8')) : undefined;
      return { ...result, name, report, app };
    });
    return started;
  }
  const together = (names, options) => Promise.all(names.map((name) => node(name, options).finished));
  return { checkout, node, together };
}

/** The same for the shell scripts of `gatedProject`. */
export function gatedPipeline(t, scripts, { config, url } = {}) {
  const source = gatedProject(t, scripts, config);
  return { ...source, ...pipelineOf(t, source, { url }) };
}

/** The originator, and then the others. */
export const originatorFirst = (ends) =>
  ends.toSorted(
    (a, b) => Number(b.report.ci.originator === b.name) - Number(a.report.ci.originator === a.name),
  );
