import type { JobKinds } from '../lab/jobs/kind.ts';

/** Every kind of job. The names are stored. */
export const JOB_KINDS: JobKinds = {
  import: async () => (await import('../import/job.ts')).importJob,
  creation: async () => (await import('../import/creation.ts')).creation,
  clone: async () => (await import('../import/creation.ts')).creation,
  reset: async () => (await import('../provision/reset.ts')).reset,
  snapshot: async () => (await import('../provision/snapshots/take.ts')).snapshot,
  restore: async () => (await import('../provision/snapshots/restore.ts')).restore,
  'snapshot-deletion': async () => (await import('../provision/snapshots/records.ts')).snapshotDeletion,
  deletion: async () => (await import('../provision/delete-lab.ts')).purge,
  'server-deletion': async () => (await import('../provision/delete-server.ts')).serverDeletion,
  'subscription-move': async () => (await import('../provision/move-subscriptions.ts')).subscriptionMove,
  'profile-change': async () => (await import('../provision/service-profiles/put.ts')).profileChange,
  'profile-assignment': async () => (await import('../provision/service-profiles/assign.ts')).profileAssignment,
  'profile-deletion': async () => (await import('../provision/service-profiles/delete.ts')).profileDeletion,
  count: async () => (await import('../lab/subscriber-quota.ts')).count,
};
