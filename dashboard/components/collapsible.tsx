import { type ReactElement, type ReactNode, type SyntheticEvent, useState } from 'react';

interface Props {
  title: ReactNode;
  className?: string;
  isInitiallyOpen?: boolean;
  children: ReactNode;
}

/** A collapsible section whose content is rendered only while it is open. */
export function Collapsible({ title, className, isInitiallyOpen = false, children }: Props): ReactElement {
  const [isOpen, setOpen] = useState(isInitiallyOpen);
  const onToggle = ({ currentTarget, target }: SyntheticEvent<HTMLDetailsElement>): void => {
    // React also delivers the toggle events of nested <details> elements here.
    if (target === currentTarget) setOpen(currentTarget.open);
  };
  return (
    <details className={className} open={isOpen} onToggle={onToggle}>
      <summary>{title}</summary>
      {isOpen && children}
    </details>
  );
}
