import type { Keyed } from './api/common.ts';

// The WebSocket frames that carry the bodies in api/. docs/api.md describes them.

export type FrameId = string | number;

export type ClientFrame = { id: FrameId; token?: string } & (
  | { method: string; path: string; body?: unknown }
  | { subscribe: string }
  | { unsubscribe: true }
);

/** How a subscribed body differs from the one before. `items` are new or changed; `keys` is the new order. */
export interface Changes {
  fields?: Record<string, unknown>;
  items?: Keyed[];
  keys?: string[];
}

export type ServerFrame = { id: FrameId | null; status: number; body?: unknown } | { id: FrameId; changes: Changes };
