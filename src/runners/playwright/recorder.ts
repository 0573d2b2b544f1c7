// Saves each file's events in the format of Playwright's blob reporter, with the class that writes it.
import type { TestCase } from './api.ts';
import { keyOf } from './projects.ts';

export interface Event {
  method: string;
  params?: {
    testId?: string;
    test?: { testId: string } & Record<string, unknown>;
    project?: SavedProject;
  } & Record<string, unknown>;
}

export interface SavedProject {
  name: string;
  suites: { title: string }[];
}

/** `head` opens a blob. Each project has its place among the config's, and only the suites of the saved files. */
export interface Saved {
  head: Event[];
  projects: { place: number; project: SavedProject }[];
  events: Event[];
}

interface Suite {
  suites: Suite[];
  _fullProject?: { id: string };
  _requireFile?: string;
  allTests: () => (TestCase & { id: string })[];
}

/** A blob reporter, which keeps what it would write in `_messages`. */
type Blob = { _messages: Event[] };
type Emitter = { onBegin: (root: Suite) => void };

export class Recorder {
  /** It must be one of the run's reporters. */
  readonly emitter: Emitter;
  readonly #blob: Blob;
  readonly #head: Event[] = [];
  readonly #projects: SavedProject[] = [];
  readonly #suites = new Map<string, Saved['projects']>();
  readonly #fileOfTest = new Map<string | undefined, string>();
  readonly #events = new Map<string | undefined, Event[]>();

  /** `blob` has been told of the config. It gets nothing more, since it would write a file of its own. */
  constructor(blob: unknown, config: unknown) {
    this.#blob = blob as Blob;
    const Base = Object.getPrototypeOf((blob as object).constructor) as new (
      sink: (event: Event) => void,
    ) => Emitter & { onConfigure: (config: unknown) => void };
    const emitter = new Base((event) => this.#take(event));
    emitter.onConfigure(config);
    const begin = emitter.onBegin.bind(emitter);
    emitter.onBegin = (root): void => {
      begin(root);
      this.#index(root);
    };
    this.emitter = emitter;
  }

  /** What has happened in these files since they were last taken. */
  take(keys: string[]): Saved {
    const events = keys.flatMap((key) => this.#events.get(key)?.splice(0) ?? []);
    const head = [...this.#blob._messages.slice(0, 1), ...this.#head];
    return { head, projects: keys.flatMap((key) => this.#suites.get(key) ?? []), events };
  }

  /** The files of set-up and teardown projects, and every project with no suite. */
  takeHelpers(isHelper: (project: string) => boolean): Saved {
    const saved = this.take([...this.#suites.keys()].filter((key) => isHelper(key.split('\0', 1).join(''))));
    const empty = this.#projects.map((project, place) => ({ place, project: { ...project, suites: [] } }));
    return { ...saved, projects: [...saved.projects, ...empty] };
  }

  #take(event: Event): void {
    const { method, params } = event;
    if (method === 'onConfigure') this.#head.push(event);
    if (params?.project) this.#projects.push(params.project);
    const key = this.#fileOfTest.get(params?.testId ?? params?.test?.testId);
    if (key !== undefined) this.#events.get(key)?.push(event);
  }

  #index(root: Suite): void {
    for (const [place, project] of this.#projects.entries()) {
      const own = root.suites[place];
      for (const [at, file] of own?.suites.entries() ?? []) {
        const key = keyOf(own?._fullProject?.id, file._requireFile ?? '');
        const saved = { place, project: { ...project, suites: project.suites.slice(at, at + 1) } };
        this.#suites.set(key, [...(this.#suites.get(key) ?? []), saved]);
        this.#events.set(key, []);
        for (const { id } of file.allTests()) this.#fileOfTest.set(id, key);
      }
    }
  }
}
