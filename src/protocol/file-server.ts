import * as z from 'zod';

export const RSYNC_PORT = 43_434;

/** Neither can be read as a flag, nor hold anything that a shell or a URL would act on. */
export const HOST_NAME = /^(\w[\w.-]{0,252}|[\da-f]{0,4}:[\da-f]{0,4}:[\da-f:.]{1,40})$/i;
const USER_NAME = /^\w[\w.-]{0,63}$/;

export const fileServer = z.object({
  transport: z.enum(['ssh', 'anonymous']),
  host: z.string().regex(HOST_NAME),
  port: z.int().min(1).max(65_535).optional(),
  user: z.string().regex(USER_NAME).optional(),
});
export type FileServer = z.infer<typeof fileServer>;

/** One job's source copy on a file server. */
export const upload = fileServer.extend({
  folder: z.string().regex(/^\w[\w.-]{0,199}$/),
  digest: z.string(),
});
export type Upload = z.infer<typeof upload>;
