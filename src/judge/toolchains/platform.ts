import { z } from 'zod';

export const platformShape = z.object({
  os: z.string().optional(),
  architecture: z.string().optional(),
  variant: z.string().optional(),
});

/** What an image runs on. Whatever it leaves out is taken to be this host's. */
export type Platform = z.infer<typeof platformShape>;

const ARCHITECTURE = process.arch === 'x64' ? 'amd64' : process.arch;
export const HOST_PLATFORM = `linux/${ARCHITECTURE}`;

/** As Docker writes it, like `linux/arm/v7`. */
export function describePlatform({ os, architecture, variant }: Platform): string {
  return [os || 'linux', architecture || ARCHITECTURE, variant].filter(Boolean).join('/');
}

export const runsHere = ({ os, architecture }: Platform): boolean =>
  describePlatform({ os, architecture }) === HOST_PLATFORM;

/** Attestations and signatures are stored as images, for an unknown or a blank architecture. */
export const isRealPlatform = ({ architecture }: Platform): boolean =>
  architecture !== 'unknown' && architecture !== '';

/** A higher variant needs a newer CPU. */
export const variantNumber = ({ variant = '' }: Platform): number => Number(variant.slice(1)) || 0;
