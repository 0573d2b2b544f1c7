# frozen_string_literal: true

module GorgonRuby
  # Ruby's socket library, kept from the tests until they require it, since they would not have it natively.
  module Sockets
    FOLDER = File.expand_path('../hidden', __dir__)

    class << self
      def connect(path)
        hide unless @classes
        @classes[:UNIXSocket].new(path)
      end

      def open
        ObjectSpace.each_object(@classes[:BasicSocket]).reject(&:closed?)
      end

      def reveal
        $LOAD_PATH.delete(FOLDER)
        $LOADED_FEATURES.concat(@features)
        @classes.each { |name, value| Object.const_set(name, value) unless Object.const_defined?(name) }
      end

      private

      # Loads the library and hides it. The bundle must be set up first: it loads io-wait, which is a gem on some
      # Rubies.
      def hide
        known = Object.constants
        return @classes = { UNIXSocket: ::UNIXSocket, BasicSocket: ::BasicSocket } unless require 'socket'

        @classes = (Object.constants - known).to_h { |name| [name, Object.send(:remove_const, name)] }
        @features = $LOADED_FEATURES.select { |path| File.basename(path) == 'socket.rb' }
        @features.each { |path| $LOADED_FEATURES.delete(path) }
        $LOAD_PATH.unshift(FOLDER)
      end
    end
  end
end
