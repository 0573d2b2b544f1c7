# frozen_string_literal: true

# What `require 'socket'` finds while lib/sockets.rb hides the library.
GorgonRuby::Sockets.reveal
