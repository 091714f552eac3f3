"""What surrounds the screens: header, alarm banner, navigation, menus and notes."""
