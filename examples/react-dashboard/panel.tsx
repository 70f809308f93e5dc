import type { ReactNode } from 'react';

interface PanelProps {
  title: string;
  hint: string;
  /** Of the grid's six. */
  columns: number;
  children: ReactNode;
}

export function Panel({ title, hint, columns, children }: PanelProps) {
  return (
    <section aria-label={title} style={{ gridColumn: `span ${columns}` }}>
      <h2>{title}</h2>
      <p>{hint}</p>
      {children}
    </section>
  );
}
