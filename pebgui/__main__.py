from pebgui.cli import main

main()
