// `react-scripts test` calls its own copy of Jest, and adds `--config {json}` and `--env /path` to the
// arguments.

const OWN_FILE = /"([^"]*\/react-scripts)\/config\/jest\//;

/** The package's folder, if these arguments come from it. */
export function reactScriptsFolder(args: string[]): string | undefined {
  return OWN_FILE.exec(args.join(' '))?.[1];
}

/** The arguments for which `react-scripts test` would give Jest these. */
export function asReactScriptsArguments(args: string[]): string[] {
  return args.flatMap((word, at) => {
    if (OWN_FILE.test(word) || (word === '--config' && OWN_FILE.test(args[at + 1] ?? ''))) return [];
    const environment = args[at - 1] === '--env' ? /\/jest-environment-([^/]+)\//.exec(word)?.[1] : undefined;
    return environment ?? word;
  });
}
