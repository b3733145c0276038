// Renders the start of a long list, so that a page stays fast however long the list is.
import { type ReactElement, type ReactNode, useState } from 'react';
import { formatCount } from '../lib/format.ts';
import { StaticList } from './common.tsx';

interface Props<T> {
  items: T[];
  /** How many are rendered at first, and how many more with each click. */
  pageSize: number;
  /** What one item is called. */
  noun: string;
  renderItem(item: T): ReactNode;
}

export function FirstItems<T>({ items, pageSize, noun, renderItem }: Props<T>): ReactElement {
  const [count, setCount] = useState(pageSize);
  const hiddenCount = items.length - count;
  return (
    <>
      <StaticList items={items.slice(0, count).map((item) => renderItem(item))} />
      {hiddenCount > 0 && (
        <button type="button" className="link more" onClick={() => setCount(count + pageSize)}>
          Show more ({formatCount(hiddenCount, noun)} left)
        </button>
      )}
    </>
  );
}
