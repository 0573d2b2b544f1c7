/**
 * The clocks that the roles must agree on, in milliseconds. docs/reference/faults.md says what each means for
 * a user.
 */
export const TIMING = {
  /** An originator announces its job this often. */
  announce: 2000,
  /** A listener or its manager says what it is doing this often. */
  status: 1000,
  /** A listener that says nothing for this long is lost. */
  listenerSilence: 15_000,
  /** A listener stops a job whose originator says nothing for this long. */
  originatorSilence: 60_000,
  /** It stops such a job sooner when another one is waiting. */
  originatorSilenceWhenWanted: 30_000,
  /** An originator gives up when the broker has carried nothing for this long. */
  brokerSilence: 60_000,
  /** The broker removes a job's queues this long after their last use. */
  queueExpiry: 60_000,
  /** A CI node tries to take the place of an originator that says nothing for this long. */
  takeover: 5000,
  /** The broker keeps a CI step's record this long after its last use. */
  ciRecordExpiry: 24 * 3_600_000,
} as const;
