const PROGRAM = /(^|\/)_?mocha(\.js)?$/;
const DROPPED_FLAGS = new Set(['--watch', '-w', '--inspect', '--inspect-brk']);
const DROPPED_WITH_VALUE = new Set([
  '--reporter',
  '-R',
  '--reporter-option',
  '--reporter-options',
  '-O',
  '--jobs',
  '-j',
  '--watch-files',
  '--watch-ignore',
]);

export function argsFromScript([program = '', ...words]: string[]):
  { args: string[]; dropped: string[] } | undefined {
  if (!PROGRAM.test(program)) return undefined;
  const args: string[] = [];
  const dropped: string[] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [name = ''] = word.split('=');
    if (DROPPED_WITH_VALUE.has(word)) dropped.push(word, ...words.splice(0, 1));
    else if (DROPPED_WITH_VALUE.has(name) || DROPPED_FLAGS.has(name)) dropped.push(word);
    else args.push(word);
  }
  return { args, dropped };
}
