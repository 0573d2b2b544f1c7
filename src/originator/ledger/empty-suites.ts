import { report, type Ledger } from './state.ts';

/** Once every file is settled. A file with no test passes, but some frameworks fail a whole run of such files. */
export function failEmptySuites(ledger: Ledger): void {
  for (const { name, files } of ledger.rules.needTests ?? []) {
    const isEmpty = files.every((index) => {
      const place = ledger.files[index]?.place;
      return place?.at === 'settled' && place.verdict.status === 'passed' && place.verdict.tests.length === 0;
    });
    if (!isEmpty) continue;
    const message = `${name} ran no test: the files have none, or a filter left them all out.`;
    ledger.problems.add(message);
    report(ledger, { type: 'problem', message });
  }
}
