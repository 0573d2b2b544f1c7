// Observes what leaves the observer's sight: other processes and threads, native code, and sockets.
import childProcess from 'node:child_process';
import net from 'node:net';
import threads from 'node:worker_threads';
import { callerOf, COMPILER, CRAWLER, NATIVE_TOOL, VITE } from './callers.ts';
import { withPreload } from './handle.ts';
import type { Recorder } from './recorder.ts';
import { observing, wrap } from './wrap.ts';

/** Set for a thread that a test starts. That test then depends on everything anyway. */
export const UNOBSERVED_THREAD = 'gorgon.unobserved';

const LOOPBACK = /^(?:localhost|127\.\d+\.\d+\.\d+|0\.0\.0\.0|::1?|::ffff:127\.0\.0\.1)$/;

type Escape = (what: string, isHarmless?: (caller: { file: string; isOurs: boolean }) => boolean) => void;

export function watchEscapes(recorder: Recorder): void {
  const escape: Escape = (what, isHarmless = () => false) =>
    observing(
      () => {
        const caller = callerOf(recorder);
        if (!isHarmless(caller)) recorder.note('opaque', what, caller.scope);
      },
      () => recorder.note('opaque', what),
    );
  // In a process of Vitest's pool nothing is compiled, so there the tool is the test's own.
  const isCompiling = ({ file }: { file: string }): boolean =>
    (CRAWLER.test(file) && recorder.isFramework) ||
    (recorder.compiles && VITE.test(file)) ||
    (recorder.hasCompiler && NATIVE_TOOL.test(file) && !('__vitest_worker__' in globalThis));
  const isPool = (program: unknown): boolean => recorder.compiles && VITE.test(String(program));

  wrap(childProcess.ChildProcess.prototype, 'spawn', (call, [options]) => {
    const { args = [], envPairs = [] } = options as { args?: string[]; envPairs?: string[] };
    if (args.some((word) => isPool(word) && /\/(?:entry\/process|workers\/\w+)\.js$/.test(word))) {
      const at = envPairs.findIndex((pair) => pair.startsWith('NODE_OPTIONS='));
      const [given] = at === -1 ? [] : envPairs.splice(at, 1);
      envPairs.push(`NODE_OPTIONS=${withPreload(__filename, given?.slice('NODE_OPTIONS='.length))}`);
    } else escape('starts a process', isCompiling);
    return call();
  });
  // Vitest 3's pool counts the cores with a command.
  const isHarmless = (caller: { file: string }): boolean =>
    isCompiling(caller) || caller.file.includes('/tinypool/');
  for (const name of ['spawnSync', 'execSync', 'execFileSync'])
    wrap(childProcess, name, (call) => (escape('starts a process', isHarmless), call()));
  wrap(process, 'dlopen', (call, [, addon]) => {
    escape('runs native code', () => recorder.hasCompiler && NATIVE_TOOL.test(String(addon)));
    return call();
  });

  threads.Worker = new Proxy(threads.Worker, {
    construct(Worker, [program, options]: [unknown, threads.WorkerOptions?], newTarget): object {
      if (isPool(program)) {
        const execArgv = ['--require', __filename, ...(options?.execArgv ?? [])];
        return Reflect.construct(Worker, [program, { ...options, execArgv }], newTarget) as object;
      }
      escape('starts a thread', isCompiling);
      threads.setEnvironmentData(UNOBSERVED_THREAD, true);
      try {
        return Reflect.construct(Worker, [program, options], newTarget) as object;
      } finally {
        threads.setEnvironmentData(UNOBSERVED_THREAD, false);
      }
    },
  });
  watchSockets(escape);
}

/** A server that this thread runs itself is observed like the rest of it. */
function watchSockets(escape: Escape): void {
  const servers = new Set<net.Server>();
  // A test may check that its server has gone.
  const closed: ReturnType<net.Server['address']>[] = [];
  wrap(net.Server.prototype, 'listen', (call, _, server) => (servers.add(server as net.Server), call()));
  wrap(net.Server.prototype, 'close', (call, _, server) => {
    if (servers.delete(server as net.Server)) closed.push((server as net.Server).address());
    return call();
  });
  wrap(net.Socket.prototype, 'connect', (call, args) => {
    const [first, second] = args.flat();
    const given = typeof first === 'object' ? first : { port: first, path: first, host: second };
    const { port, path, host } = (given ?? {}) as { port?: unknown; path?: unknown; host?: unknown };
    const isLocal = typeof host !== 'string' || LOOPBACK.test(host);
    const isOwn = [...closed, ...[...servers].map((server) => server.address())].some((address) =>
      typeof address === 'string' ? address === path : isLocal && address?.port === Number(port),
    );
    // Gorgon and tsx each talk to their parent over a Unix socket.
    if (!isOwn)
      escape('connects to a service', ({ file, isOurs }) => !port && (isOurs || COMPILER.test(file)));
    return call();
  });
}
