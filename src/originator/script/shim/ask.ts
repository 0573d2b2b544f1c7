import { connect } from 'node:net';
import { noteAnswer } from './idle-wrapper.ts';
import { isCaptured } from './output.ts';
import { withoutShims, type CallAnswer, type CallRequest, type ShimSettings } from './settings.ts';

/** Offers a command line to Gorgon, and waits for as long as its tests run. */
export function ask(words: string[], env: NodeJS.ProcessEnv, settings: ShimSettings): Promise<CallAnswer> {
  const request: CallRequest = {
    words,
    cwd: process.cwd(),
    env: withoutShims(env, settings),
    pid: process.pid,
    isCaptured: !settings.trustsAll && isCaptured(env),
    nodeVersion: process.versions.node,
  };
  return new Promise((resolve) => {
    let text = '';
    const socket = connect(settings.socket).setEncoding('utf8');
    socket.write(`${JSON.stringify(request)}\n`);
    socket.on('data', (chunk: string) => (text += chunk));
    socket.on('error', (error) => process.stderr.write(`Lost Gorgon: ${error.message}\n`));
    // With no answer there is no verdict, which must not look like a pass.
    socket.on('close', () => {
      const answer = text.endsWith('\n') ? (JSON.parse(text) as CallAnswer) : { exitCode: 1 };
      noteAnswer(answer, env, settings);
      resolve(answer);
    });
  });
}
