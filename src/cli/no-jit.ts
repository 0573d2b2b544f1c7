// zod would compile each schema at its first use, which costs a command more than it ever gains.
import { config } from 'zod/v4/core';

config({ jitless: true });
