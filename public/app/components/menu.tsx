import { EuiContextMenuItem, EuiContextMenuPanel, EuiPopover } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useState } from 'react';

export interface MenuItem {
  label: string;
  icon: string;
  onClick(): void;
}

interface MenuProps {
  label: string;
  items: Array<MenuItem | false>;
  button(toggle: () => void): ReactElement;
}

export const Menu = ({ label, items, button }: MenuProps): ReactElement => {
  const [open, setOpen] = useState(false);
  const choose = (item: MenuItem): void => {
    setOpen(false);
    item.onClick();
  };
  return (
    <EuiPopover
      aria-label={label}
      button={button(() => setOpen(!open))}
      isOpen={open}
      closePopover={() => setOpen(false)}
      panelPaddingSize="none"
      anchorPosition="downRight"
    >
      <EuiContextMenuPanel
        items={items
          .filter((item) => item !== false)
          .map((item) => (
            <EuiContextMenuItem key={item.label} icon={item.icon} onClick={() => choose(item)}>
              {item.label}
            </EuiContextMenuItem>
          ))}
      />
    </EuiPopover>
  );
};
