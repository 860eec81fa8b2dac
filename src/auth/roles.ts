/** Permissions by role. */
export type Roles = Record<string, string[]>;

export const PERMISSION = {
  view: 'view queue',
  manage: 'manage queue',
  manageSite: 'manage site',
  manageUsers: 'manage users',
  teach: 'teach classes',
} as const;

const { view, manage, manageSite, manageUsers, teach } = PERMISSION;

/** A role that teaches classes has its other permissions only within those classes. The queue is in no class. */
export const ROLES: Roles = {
  admin: [view, manage, manageSite, manageUsers],
  head_instructor: [view, manage, manageSite, teach],
  instructor: [teach],
  student: [],
  viewer: [view],
};

/**
 * A program's own roles, with ours beside them. A role or a permission that the program names is wholly its own, so
 * that nobody gains a right which the program meant to keep from them.
 */
export function withBuiltinRoles(own: Map<string, string[]>): [string, string[]][] {
  const taken = [...own.values()].flat();
  const builtin = Object.entries(ROLES)
    .filter(([role]) => !own.has(role))
    .map(([role, permissions]): [string, string[]] => [role, permissions.filter((each) => !taken.includes(each))]);
  return [...own, ...builtin];
}
