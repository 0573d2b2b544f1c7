// Makes the originator's time zone and locale work on this machine, or says how they differ.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { systemZone, ZONE_FOLDER } from '../base/process/default-env.ts';
import type { Job } from '../protocol/job.ts';
import { fitLocales, type LocaleContext } from './locales.ts';

/** Such as `Asia/Tokyo` or `Japan`. A rule such as `JST-9` needs no file, and neither does UTC. */
const ZONE_NAME = /^:?(?!(?:Etc\/)?(?:UTC|GMT)$)([A-Za-z]+(?:\/[\w+-]+)*)$/;

export async function fitDefaultEnv(job: Job, context: LocaleContext): Promise<Job['defaultEnv']> {
  if (!job.defaultEnv) return undefined;
  const variables = { ...job.defaultEnv };
  // Where both machines are in one zone, TZ stays unset, as it is on the originator.
  if (job.systemZone && job.systemZone !== systemZone()) variables.TZ ??= job.systemZone;
  const ofSuites = job.suites.map((suite) => suite.env);

  for (const zone of new Set(ofSuites.map(({ TZ = variables.TZ ?? '' }) => ZONE_NAME.exec(TZ)?.[1]))) {
    if (!zone || existsSync(join(context.env.TZDIR || ZONE_FOLDER, zone))) continue;
    context.warn(
      `${context.name} lacks the time zone ${zone}, so programs other than Node may use UTC there. ` +
        'Install tzdata on it.',
    );
  }
  return fitLocales(variables, ofSuites, context);
}
