import type { CodeEntry } from './entry.js';

export const reviewCodes: readonly CodeEntry[] = [
  {
    code: 'review/new-unsafe',
    title: 'A change adds `@raw` or `@unsafe`',
    why: 'The checker promises nothing about a raw pointer or about the code in an `@unsafe` block, so each new one deserves a second reader.',
    advice: 'If it must stay, say why in a `cyc-port: accept REASON` comment on the line or above it.',
  },
  {
    code: 'review/tighter',
    title: 'An annotation could be tighter',
    why: 'The code keeps a stronger promise than its annotations make. Writing that promise down lets the checker hold later changes to it.',
    advice: 'Apply the edit in the comment. The checker has already accepted it.',
  },
  {
    code: 'review/annotations',
    title: 'What a port would write here',
    why: 'The file is still plain C. The annotations show what its new code really needs: `?` for a pointer that moves, `*` for one that may be null, and `@raw` for one that cannot be made safe.',
    advice: 'Nothing is needed now. If an annotation surprises you, `cyc-port why FILE:LINE` gives its cause.',
  },
];
