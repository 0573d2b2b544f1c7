// `bundle exec` puts this machine's paths into a call's variables. Each host sets up the bundle for itself
// (lib/bundle.rb), so only what the user set may travel.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const OWN_VARIABLES = /^(?:BUNDLE_BIN_PATH|BUNDLER_\w+|MANPATH|RBENV_(?:DIR|HOOK_PATH|ROOT))$/;

const WAS_UNSET = 'BUNDLER_ENVIRONMENT_PRESERVER_INTENTIONALLY_NIL';

export function withoutBundlerPaths(env: Record<string, string>): Record<string, string> {
  if (!env.BUNDLE_BIN_PATH) return env;
  const before = (name: string): string | undefined => {
    const value = env[`BUNDLER_ORIG_${name}`];
    return value === WAS_UNSET ? undefined : value;
  };
  // A Rakefile may have added to these two since.
  const options = env.RUBYOPT?.replaceAll(/(?:^| )-r\S*bundler\/setup(?:\.rb)?(?= |$)/g, '').trim();
  const folders = env.RUBYLIB?.split(delimiter).filter(
    (folder) => !existsSync(join(folder, 'bundler/setup.rb')),
  );
  const entries = Object.entries({
    ...env,
    RUBYOPT: options || undefined,
    RUBYLIB: folders?.join(delimiter) || undefined,
    // A host finds this one by itself.
    BUNDLE_GEMFILE:
      env.BUNDLE_GEMFILE === `${env.PWD}/Gemfile` ? before('BUNDLE_GEMFILE') : env.BUNDLE_GEMFILE,
    GEM_HOME: before('GEM_HOME'),
    GEM_PATH: before('GEM_PATH'),
  });
  return Object.fromEntries(entries.filter((entry): entry is [string, string] => entry[1] !== undefined));
}
