// A reporter that comes before the project's in a merge, and again after them.
import blob = require('./blob.ts');

module.exports = class {
  onTestEnd(_test: unknown, { attachments }: { attachments: { path?: string }[] }): void {
    for (const each of attachments) each.path &&= blob.localPath(each.path);
  }

  /** `merge-reports` ignores the status that reporters leave. */
  onEnd({ status }: { status: string }): void {
    (process as NodeJS.EventEmitter).emit('gorgon:status', status);
  }
};
